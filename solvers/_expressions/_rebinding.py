"""Copies of functions whose names lead to the stand-ins, so that a trace changes nothing in the process.

A copy has the same code. Its globals, closure and defaults give copies in turn: of the helpers that it
calls, of the modules that it uses, and of the objects whose methods it calls. What escapes this runs as
it is, and either traces through NumPy's hooks or fails.
"""

import builtins
import dis
import sys
import threading
from abc import ABCMeta
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ._stand_ins import NUMBER_TYPES, mode, stand_in
from ._symbols import Symbol, SymbolArray, Untraceable

_PACKAGE = __name__.partition(".")[0]
_FOREIGN = {*sys.stdlib_module_names, "numpy", "scipy", "numba", "pandas", "matplotlib", "networkx"} - {
    "__main__"
}
_INERT = {float, int, bool, str, type(None), np.float64, np.ndarray, Symbol, SymbolArray, slice, np.ufunc}
_SPECIAL = "init call getitem iter len neg abs add sub mul truediv matmul pow radd rsub rmul rtruediv rmatmul"
_HEAP_TYPE = 1 << 9  # of a class that was made by a class statement


def is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] == _PACKAGE


@lru_cache(maxsize=4096)
def is_foreign(module: str | None) -> bool:
    """Return whether a module is one whose code is left as it is."""
    top = (module or "").partition(".")[0]
    if top in sys.stdlib_module_names and top in sys.modules:  # a user's file may have such a name
        home = getattr(sys.modules[top], "__file__", None) or sys.base_prefix
        return home.startswith((sys.base_prefix, sys.prefix))
    return top in _FOREIGN - sys.stdlib_module_names or (module or "").startswith(f"{_PACKAGE}.solvers")


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@lru_cache(maxsize=4096)
def _catches(code: CodeType) -> bool:
    for each in nested(code):
        steps = [step.opname for step in dis.get_instructions(each)] if each.co_exceptiontable else []
        if steps.count("PUSH_EXC_INFO") > steps.count("WITH_EXCEPT_START"):
            return True
    return False


class _Current(threading.local):
    copies: dict[int, tuple[Any, Any]] | None = None  # by id: the original, kept alive, and its copy


_current = _Current()


@contextmanager
def rebinding(blanks: bool) -> Iterator[None]:
    """Let `rebound` make copies in this thread. With `blanks`, new float arrays can take symbols."""
    outer = _current.copies, mode.blanks, mode.catching
    _current.copies, mode.blanks, mode.catching = {}, blanks, False
    try:
        yield
    finally:
        _current.copies, mode.blanks, mode.catching = outer


def rebound(value: Any) -> Any:
    """Return what traced code should see in place of a value."""
    copies = _current.copies
    if copies is None or type(value) in _INERT:
        return value
    if type(value) is MethodType:  # made anew at each look-up
        function = rebound(value.__func__)
        return value if function is value.__func__ else MethodType(function, rebound(value.__self__))
    if id(value) not in copies:
        copies[id(value)] = value, value  # until the copy is made, for what leads back to it
        copies[id(value)] = value, _copied(value, copies)
    return copies[id(value)][1]


def _copied(value: Any, copies: dict[int, tuple[Any, Any]]) -> Any:
    if (replacement := stand_in(value)) is not value:
        return replacement
    kind: Any = type(value)
    if kind is FunctionType:
        return value if is_foreign(value.__globals__.get("__name__")) else _function(value, copies)
    if isinstance(value, ModuleType):
        left_alone = is_foreign(value.__name__) and value.__name__ not in (
            "numpy",
            "numpy.linalg",
            "numpy.random",
            "math",
        )
        return value if left_alone else _Module(value)
    if kind is partial:
        return partial(rebound(value.func), *rebound(value.args), **rebound(value.keywords))
    if kind in (list, tuple, dict):
        old = list(value.values() if kind is dict else value)
        new = [rebound(part) for part in old]
        if all(a is b for a, b in zip(old, new, strict=True)):
            return value
        return dict(zip(value, new, strict=True)) if kind is dict else kind(new)
    if isinstance(value, type):
        return _subclass(value) or value
    if hasattr(value, "__dict__") and (subclass := _subclass(kind)):
        twin: Any = object.__new__(subclass)
        # The user's objects share their attributes, so that what the code changes in them can be seen.
        object.__setattr__(
            twin, "__dict__", dict(vars(value)) if is_library(kind.__module__) else vars(value)
        )
        return twin
    return value


def _function(function: FunctionType, copies: dict[int, tuple[Any, Any]]) -> FunctionType:
    own = not is_library(function.__globals__.get("__name__"))
    mode.catching |= own and _catches(function.__code__)
    old_cells = function.__closure__ or ()
    # A cell that holds a plain value is shared, so that `nonlocal` still reaches it.
    names, contents = function.__code__.co_freevars, [_contents(cell) for cell in old_cells]
    kept = [name == "__class__" or type(held) in _INERT for name, held in zip(names, contents, strict=True)]
    cells = tuple(cell if keep else CellType() for cell, keep in zip(old_cells, kept, strict=True))
    twin = FunctionType(
        function.__code__, _Globals(function.__globals__, own), function.__name__, None, cells
    )
    copies[id(function)] = function, twin
    for cell, held, keep in zip(cells, contents, kept, strict=True):
        if not keep:
            cell.cell_contents = rebound(held)
    twin.__defaults__, twin.__kwdefaults__ = rebound(function.__defaults__), rebound(function.__kwdefaults__)
    twin.__dict__ = function.__dict__
    return twin


def _contents(cell: CellType) -> Any:
    with suppress(ValueError):
        return cell.cell_contents
    return None


class _Globals(dict[str, Any]):
    def __init__(self, original: dict[str, Any], own: bool) -> None:
        self.original = original
        self["__builtins__"] = _USERS_BUILTINS if own else _BUILTINS
        self.update(
            {name: original.get(name) for name in ("__name__", "__package__", "__spec__", "__loader__")}
        )

    def __missing__(self, name: str) -> Any:
        return self.setdefault(name, rebound(self.original[name]))


class _Module:
    def __init__(self, original: ModuleType) -> None:
        self._original = original

    def __getattr__(self, name: str) -> Any:
        if self._original is np and name == "ma":
            raise Untraceable("it uses masked arrays; np.where traces")
        vars(self)[name] = found = rebound(getattr(self._original, name))
        return found


def rebound_attribute(instance: Any, name: str) -> Any:
    """Look up an attribute, with properties and methods run as copies."""
    declared = getattr(type(instance), name, None)
    if type(declared) is property and declared.fget:
        return rebound(rebound(declared.fget)(instance))
    if isinstance(declared, cached_property) and name not in (
        held := object.__getattribute__(instance, "__dict__")
    ):
        held[name] = rebound(declared.func)(instance)
    value = object.__getattribute__(instance, name)
    if type(value) is MethodType and value.__self__ is instance:
        return MethodType(rebound(value.__func__), instance)
    return value if name.startswith("__") or name in ("_ports", "_fields") else rebound(value)


def _forwarding(original: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **kwargs: rebound(original)(*args, **kwargs)


@lru_cache(maxsize=1024)
def _subclass(cls: type) -> type | None:
    """Return a subclass whose methods run as copies, or None if the class is better left alone."""
    bases = cls.__mro__[:-1]
    hooked = any({"__init_subclass__", "__new__", "__getattribute__"} & vars(base).keys() for base in bases)
    foreign = any(
        not base.__flags__ & _HEAP_TYPE or is_foreign(base.__module__) and base.__module__ != "abc"
        for base in bases
    )
    slotted = any(vars(base).get("__slots__") for base in bases)
    methods = any(
        isinstance(member, FunctionType | property | staticmethod | classmethod)
        for base in bases
        for member in vars(base).values()
    )
    if not bases or hooked or foreign or slotted or not methods or type(cls) not in (type, ABCMeta):
        return None
    members: dict[str, Any] = {
        "__getattribute__": rebound_attribute,
        "__module__": cls.__module__,
        "_original": cls,
    }
    for base in reversed(bases):
        for name, member in vars(base).items():
            if isinstance(member, staticmethod | classmethod):
                members[name] = type(member)(_forwarding(member.__func__))
            elif isinstance(member, FunctionType) and (
                not name.startswith("__") or name[2:-2] in _SPECIAL.split()
            ):
                members[name] = _forwarding(member)
            elif not name.startswith("__"):
                members.pop(name, None)
    with suppress(Exception):
        return type(cls)(cls.__name__, (cls,), members)
    return None


def _originals(kinds: Any) -> Any:
    parts = kinds if isinstance(kinds, tuple) else getattr(kinds, "__args__", None)
    return (
        tuple(map(_originals, parts))
        if parts
        else vars(kinds).get("_original", kinds)
        if isinstance(kinds, type)
        else kinds
    )


def _super(*args: Any) -> Any:
    if not args:
        frame = sys._getframe(1)
        args = frame.f_locals["__class__"], frame.f_locals[frame.f_code.co_varnames[0]]
    return _Parent(super(_originals(args[0]), *args[1:]))


class _Parent:
    def __init__(self, original: Any) -> None:
        object.__setattr__(self, "original", original)

    def __getattribute__(self, name: str) -> Any:
        return rebound(getattr(object.__getattribute__(self, "original"), name))


_BUILTINS = vars(builtins) | {
    "min": stand_in(min),
    "max": stand_in(max),
    "super": _super,
    "isinstance": lambda value, kinds: isinstance(value, _originals(kinds)),
    "__import__": lambda *args, **kwargs: rebound(__import__(*args, **kwargs)),
}
_USERS_BUILTINS = _BUILTINS | NUMBER_TYPES
