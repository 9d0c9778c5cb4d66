"""Write a diagram as JSON, with one line for each parameter, wire and row of a matrix."""

import json
import math
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from .._block import Block
from .._errors import DiagramError
from .._level import Level
from .._writing import as_path, whole_file
from ._format import (
    ARRAY_TYPES,
    DEEPEST,
    FORMAT,
    LIBRARY,
    NUMPY,
    SERIES,
    VERSION,
    field_names,
    in_library,
)

_EDGE_KEYS = {"source", "target", "kind", "attachment"}
_WIDTH = 100


def save(level: Level, path: str | PathLike[str]) -> None:
    document = {"format": FORMAT, "version": VERSION, "diagram": Writer().diagram(level)}
    text = _laid_out(document, "") + "\n"
    with whole_file(as_path(path)) as file:
        file.write(text.encode("utf-8", "backslashreplace"))  # a lone surrogate becomes its JSON escape


class Writer:
    """Turns a diagram into plain data. `named` gathers the code that the data only names."""

    def __init__(self) -> None:
        self.named: dict[str, object] = {}
        self._records: dict[int, tuple[str, object]] = {}  # each is kept, so that its id stays its own

    def diagram(self, level: Level, prefix: str = "", depth: int = 0) -> dict[str, Any]:
        _check_depth(prefix.rstrip("."), depth)
        blocks = {
            name: {"diagram": self.diagram(part, f"{prefix}{name}.", depth + 1)}
            if isinstance(part, Level)
            else self._fields(part, prefix + name, depth)
            for name, part in level.parts.items()
        }
        links: list[Any] = []  # in their own order, which decides that of the equations
        for edge in level.edges:
            if extra := edge.keys() - _EDGE_KEYS:
                raise DiagramError(
                    f"The wire to {prefix}{edge['target']} has {extra}, which cannot be saved."
                )
            if edge["kind"] == "signal":
                links.append([edge["source"], edge["target"]])
            else:
                place = {name: _array(getattr(edge["attachment"], name)) for name in ("at", "axes")}
                links.append({"child": edge["target"], "parent": edge["source"], **place})
        contents = {
            "units": level.units,
            "blocks": blocks,
            "links": links,
            "exposed": {name: list(port.paths) for name, port in level.exposed.items()},
        }
        return {"name": level.name} | {key: value for key, value in contents.items() if value}

    def _fields(self, record: object, place: str, depth: int) -> dict[str, Any]:
        kind = type(record)
        prefix = LIBRARY if in_library(kind) else NUMPY if kind in SERIES.values() else ""
        name = prefix + kind.__name__ if prefix else self._name(kind, place)
        values = {field: getattr(record, field) for field in field_names(kind) or ()}
        parameters = {
            field: self._value(value, f"{place}.{field}", depth + 1)
            for field, value in values.items()
            if not (callable(value) and value is getattr(kind, field, None))  # the class brings that one
        }
        return {"type": name, "parameters": parameters}

    def _name(self, code: object, place: str) -> str:
        """Return the name of a class or function: its own, or else that of the first place to use it."""
        for name, known in self.named.items():
            if known is code:
                return name
        name = str(getattr(code, "__name__", ""))
        if not name.isidentifier() or name in self.named:
            name = f"{place}.type" if isinstance(code, type) else place
        self.named[name] = code
        return name

    def _value(self, value: Any, place: str, depth: int) -> Any:
        _check_depth(place, depth)
        if isinstance(value, np.generic):
            value = value.item()
        kind = type(value)
        if value is None or kind in (bool, int, str):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"float": repr(value)}
        if kind is np.ndarray and value.dtype.name in ARRAY_TYPES:
            return _array(value)
        if kind in (tuple, list, slice, range):
            items = value if kind in (tuple, list) else (value.start, value.stop, value.step)
            return {kind.__name__: [self._value(v, f"{place}[{k}]", depth + 1) for k, v in enumerate(items)]}
        if isinstance(value, Mapping):
            items = {key: self._value(item, f"{place}[{key}]", depth + 1) for key, item in value.items()}
            if all(type(key) is str for key in items):
                return {"dict": items}
            return {"pairs": [[self._value(key, place, depth + 1), item] for key, item in items.items()]}
        if field_names(kind) is not None:
            return self._record(value, place, depth)
        if isinstance(value, np.ufunc) and vars(np).get(value.__name__, False) is value:
            return {"function": NUMPY + value.__name__}
        if callable(value):
            return {"function": self._name(value, place)}
        what = f"an array of {value.dtype}" if kind is np.ndarray else f"a {kind.__name__}"
        raise DiagramError(
            f"{place} is {what}, which cannot be saved. Parameters may hold real numbers and arrays, text, "
            "functions, and tuples, dicts and dataclasses of those."
        )

    def _record(self, record: object, place: str, depth: int) -> dict[str, Any]:
        """Return a record, such as a reduced body. One that several blocks share is written once."""
        if id(record) in self._records and not isinstance(record, Block):
            return {"same_as": self._records[id(record)][0]}
        written = self._fields(record, place, depth)
        self._records[id(record)] = place, record
        return written


def _check_depth(place: str, depth: int) -> None:
    if depth > DEEPEST:
        raise DiagramError(f"{place[:80]} is nested more than {DEEPEST} deep, too deep to be saved.")


def _array(array: np.ndarray) -> Any:
    """Return nested lists. Where those do not tell all about the array, the rest stands beside them."""
    cells = array.astype(object)
    if array.dtype.kind == "f":
        odd = ~np.isfinite(array)
        cells[odd] = [repr(float(number)) for number in array[odd]]
    details: dict[str, Any] = {}
    if array.dtype != float:
        details["dtype"] = array.dtype.name
    if not array.size or not array.ndim:
        details["shape"] = list(array.shape)
    if not array.flags.c_contiguous:  # the order in memory decides how NumPy's products round
        layout = np.argsort([-abs(stride) for stride in array.strides], kind="stable").tolist()
        details |= {"layout": layout} if layout != sorted(layout) else {}
    return details | {"array": cells.tolist()} if details else cells.tolist()


def _laid_out(data: Any, indent: str) -> str:
    """Return JSON in which a list of plain values, or a short tagged value, takes one line."""
    if isinstance(data, dict):
        items = [
            f"{json.dumps(key, ensure_ascii=False)}: {_laid_out(item, indent + ' ')}"
            for key, item in data.items()
        ]
        if not items or (len(items) == 1 and "\n" not in items[0] and len(items[0]) < _WIDTH):
            return "{" + "".join(items) + "}"
        ends = "{}"
    elif isinstance(data, list) and any(isinstance(item, list | dict) for item in data):
        items, ends = [_laid_out(item, indent + " ") for item in data], "[]"
    else:
        return json.dumps(data, ensure_ascii=False, allow_nan=False)
    return f"{ends[0]}\n{indent} " + f",\n{indent} ".join(items) + f"\n{indent}{ends[1]}"
