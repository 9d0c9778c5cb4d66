"""What a user's code can reach and change besides its arguments: lists, dicts, variables, generators."""

import dis
import random
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from types import CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ...core import Block
from ...core._naming import declared_ports
from .._expressions._rebinding import is_foreign, is_library, nested

_LONGEST = 1_000_000  # elements of an array that is watched
_MOST_PLACES = 5000
_SWITCHING = ("min", "max", "minimum", "maximum", "clip", "sign", "floor", "ceil", "round", "int")
_NOTHING = object()


class _Place:
    """Something changeable, read and written as a dict of its parts. `saved` is how it was found."""

    def __init__(self, holder: Any, keys: set[str] | None = None) -> None:
        self.holder, self.keys = holder, keys
        self.saved = self.read()
        self.changed: dict[Any, Any] = {}  # the parts that the code was seen to write, and what it wrote
        self.spreads = isinstance(holder, deque)  # further calls write further parts, as in a shift register

    def read(self) -> dict[Any, Any]:
        holder = self.holder
        if isinstance(holder, np.ndarray):
            return {None: holder.copy()}
        if isinstance(holder, CellType):
            with suppress(ValueError):
                return {None: holder.cell_contents}
            return {}
        if isinstance(holder, list | deque | set):
            return dict(enumerate(holder))
        if isinstance(holder, type):
            return {key: value for key, value in vars(holder).items() if not key.startswith("_")}
        return {key: holder[key] for key in (holder if self.keys is None else self.keys) if key in holder}

    def write(self, parts: dict[Any, Any]) -> None:
        holder = self.holder
        if isinstance(holder, np.ndarray):
            holder[...] = parts[None]
        elif isinstance(holder, CellType):
            holder.cell_contents = parts.get(None)
        elif isinstance(holder, list | deque | set):
            holder.clear()
            (holder.update if isinstance(holder, set) else holder.extend)(parts.values())
        elif isinstance(holder, type):
            for key in self.differences().keys() & parts.keys() | self.changed.keys() & parts.keys():
                setattr(holder, key, parts[key])
        else:
            for key in self.read().keys() - parts.keys():
                del holder[key]
            holder.update(parts)

    def differences(self) -> dict[Any, Any]:
        now, saved = self.read(), self.saved
        if isinstance(self.holder, np.ndarray):
            old, new = (
                np.frombuffer(each[None].tobytes(), f"V{self.holder.itemsize}") for each in (saved, now)
            )
            return dict.fromkeys(np.flatnonzero(old != new).tolist())
        keys = now.keys() | saved.keys()
        return {key: now.get(key) for key in keys if now.get(key, _NOTHING) is not saved.get(key, _NOTHING)}

    def spoiled(self, poison: float) -> dict[Any, Any]:
        """Return the parts with nonsense in those that the code writes."""
        parts = dict(self.saved)
        if isinstance(self.holder, list | deque) and self.changed.keys() - parts.keys():  # it grows
            return dict.fromkeys(range(10_000), _like(self.changed[max(self.changed)], poison))
        if isinstance(self.holder, np.ndarray):
            array = parts[None].copy()
            array.flat[slice(None) if self.spreads else list(self.changed)] = _like(
                array.flat[0].item(), poison
            )
            return {None: array}
        keys = parts if self.spreads and isinstance(self.holder, list | deque) else self.changed
        return parts | {key: _like(parts[key], poison) for key in keys if key in parts}


def _like(value: Any, poison: float) -> Any:
    if isinstance(value, bool | np.bool_):
        return poison > 0
    if isinstance(value, np.ndarray) and value.dtype.kind in "fO":
        return np.full(value.shape, poison)
    if isinstance(value, int):
        return 10**9 * (1 if poison > 0 else -1)
    return poison if isinstance(value, float) or type(value).__name__ == "Symbol" else value


def _state_of(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    return (
        generator.get_state(legacy=False)
        if isinstance(generator, np.random.RandomState)
        else generator.bit_generator.state
    )


class Memory:
    """All that a block's own code can reach. `has_own_code` is False for the library's blocks alone."""

    def __init__(self, block: Block) -> None:
        self.block, self.places = block, list[_Place]()
        self.has_own_code = self.draws = self.compares = False
        self._generators: list[tuple[Any, str]] = []
        self._seen: dict[int, Any] = {}
        self._names: set[str] = set()
        self._iterators = False
        histories = [getattr(port, "history", None) for port in declared_ports(block).values()]
        pending = [type(block), *(getattr(block, name) for name in block._fields), *histories]
        if not is_library(type(block).__module__):
            pending += [value for name, value in vars(block).items() if name != "_ports"]
        while pending and len(self.places) < _MOST_PLACES:
            value = pending.pop()
            if not isinstance(value, float | int | str | None) and id(value) not in self._seen:
                self._seen[id(value)] = value
                pending += self._visit(value)
        self.draws = self._iterators and "next" in self._names

    def __reduce__(self) -> tuple[Any, ...]:
        return _forgotten, ()

    def _visit(self, value: Any) -> list[Any]:
        """Watch a value if it can change, and return what it leads to."""
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            with suppress(NotImplementedError):
                self._generators.append((value, repr(_state_of(value))))
            return []
        if isinstance(value, np.ndarray):
            if value.flags.writeable and value.size <= _LONGEST and value.dtype != object:
                self.places.append(_Place(value))
            return []
        if isinstance(value, FunctionType):
            return self._visit_function(value)
        if isinstance(value, tuple):
            return list(value)
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property | cached_property | staticmethod | classmethod | MethodType):
            return [getattr(value, name, None) for name in ("fget", "func", "__func__", "__self__")]
        if isinstance(value, type) and (is_foreign(value.__module__) or is_library(value.__module__)):
            return []
        if isinstance(value, list | deque | set | dict | CellType | type):
            if not isinstance(value, list | deque | set | dict) or len(value) <= _LONGEST:
                self.places.append(_Place(value))
                inner = [*vars(value).values(), *value.__bases__] if isinstance(value, type) else []
                return [*inner, *self.places[-1].saved.values()]
            return []
        self._iterators |= isinstance(value, Iterator) and not hasattr(value, "write")
        module = type(value).__module__
        if isinstance(value, SimpleNamespace) or not (is_foreign(module) or is_library(module)):
            self.has_own_code |= callable(value)
            return [getattr(value, "__dict__", None), type(value)]
        # A generator's method, or a wrapper such as functools.cache.
        return [getattr(value, name, None) for name in ("__self__", "__wrapped__")] if callable(value) else []

    def _visit_function(self, function: FunctionType) -> list[Any]:
        module, codes = function.__globals__.get("__name__"), list(nested(function.__code__))
        if (
            is_foreign(module)
            or is_library(module)
            or function.__code__.co_filename == "<string>"
            and function.__name__ == "__init__"
        ):
            return []
        names = {name for code in codes for name in code.co_names}
        self.has_own_code, self._names = True, self._names | names
        place = _Place(function.__globals__, names)
        self.places.append(place)
        steps = [step for code in codes for step in dis.get_instructions(code)]
        self.compares |= any(step.opname == "COMPARE_OP" for step in steps) or not names.isdisjoint(
            _SWITCHING
        )
        stores = (step.argval for step in steps if step.opname == "STORE_GLOBAL")
        place.changed = dict.fromkeys(stores)  # a trace writes to a copy, where it would not show
        found = [
            *place.saved.values(),
            *(function.__closure__ or ()),
            function.__defaults__,
            function.__kwdefaults__,
        ]
        found += [vars(function)] * bool(vars(function))
        modules = [
            part.cell_contents if isinstance(part, CellType) and _Place(part).saved else part
            for part in found
        ]
        for each in modules:
            if (
                isinstance(each, ModuleType)
                and not is_foreign(each.__name__)
                and not is_library(each.__name__)
            ):
                self.places.append(_Place(vars(each), names))
                found += self.places[-1].saved.values()
        if "random" in names or any(each is np.random or each is random for each in modules):
            found += [np.random.random, random.random]
        return found

    def is_unchanged(self) -> bool:
        return not any(place.differences() for place in self.places)

    @property
    def is_written(self) -> bool:
        return any(place.changed for place in self.places)

    def restore(self) -> None:
        """Note what has changed, and put it back."""
        for place in self.places:
            if differences := place.differences():
                place.spreads |= bool(place.changed and differences.keys() - place.changed.keys())
                place.changed |= differences
                place.write(place.saved)
        self.draws |= any(repr(_state_of(generator)) != state for generator, state in self._generators)

    @contextmanager
    def rewound(self) -> Iterator[None]:
        """Put everything back as it was found, for a while."""
        now = [(place, place.read()) for place in self.places if place.differences()]
        self.restore()
        try:
            yield
        finally:
            for place, parts in now:
                place.write(parts)

    @contextmanager
    def spoiled(self, poison: float) -> Iterator[None]:
        """Put nonsense wherever the code writes. Code that only uses it as scratch will not notice."""
        written = [place for place in self.places if place.changed]
        try:
            for place in written:
                place.write(place.spoiled(poison))
            yield
        finally:
            for place in written:
                place.write(place.saved)


def _forgotten() -> None:
    """Another process has other objects, so a copy of a model goes without."""
