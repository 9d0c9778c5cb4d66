"""Read a saved diagram. The file only chooses among the classes and functions that the reader is given."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from .._block import Block
from .._checks import as_scalar
from .._diagram import Diagram
from .._errors import FileError, FlexcraftError, ParameterError, UnknownNameError
from .._mechanical import Attachment
from .._writing import as_path
from ._format import ARRAY_TYPES, DEEPEST, FORMAT, LIBRARY, NUMPY, SERIES, VERSION, field_names, in_library
from ._writer import Writer

_T = TypeVar("_T")
_LARGEST_COUNT = 10_000  # of ports, modes and the like: a few digits must not cost hours or gigabytes
_NOT_FINITE = ("inf", "-inf", "nan")


def load(
    path: str | PathLike[str], library: Iterable[ModuleType], using: object, max_bytes: float
) -> Diagram:
    file = as_path(path)
    reader = _Reader(_library_classes(library), _supplied(using))
    try:
        document = _document(file, as_scalar("max_bytes", max_bytes, infinite=True))
        if missing := sorted(set(_own_names(document["diagram"])) - reader.supplied.keys()):
            raise UnknownNameError(
                f"{file} needs your own {', '.join(missing)}, since it holds no code. Pass each by name, "
                f'as in load_diagram(path, {{"{missing[0]}": ...}}), or pass a diagram that has them.'
            )
        return reader.diagram(document["diagram"], "", 0)
    except RecursionError:
        raise FileError(f"{file} is nested too deeply to be a saved diagram.") from None
    except _Damage as damage:
        raise FileError(f"{file} cannot be loaded. {damage}") from damage.__cause__


class _Damage(Exception):
    """Says what is wrong with a file, and where."""


def _library_classes(modules: Iterable[ModuleType]) -> dict[str, type]:
    """Return the library's blocks, and the records that its modules export."""
    found = [getattr(module, name) for module in modules for name in module.__all__]
    pending: list[type] = [Block]
    while pending:  # some blocks, such as those of `from_control`, are made by functions only
        kind = pending.pop()
        pending += kind.__subclasses__()
        if in_library(kind) and getattr(sys.modules[kind.__module__], kind.__name__, None) is kind:
            found.append(kind)
    return SERIES | {LIBRARY + kind.__name__: kind for kind in found if isinstance(kind, type)}


def _supplied(using: object) -> dict[str, Any]:
    if isinstance(using, Diagram):
        writer = Writer()
        writer.diagram(using._level())
        return writer.named
    if isinstance(using, Mapping):
        return dict(using)
    if isinstance(using, list | tuple):
        return {name: code for each in using for name, code in _supplied(each).items()}
    if callable(using) and (name := getattr(using, "__name__", "")).isidentifier():
        return {name: using}
    raise ParameterError(
        f"using must hold classes, named functions, diagrams or a dict by name, not {using!r}."
    )


def _document(file: Path, max_bytes: float) -> dict[str, Any]:
    try:
        if not file.is_file():
            raise FileError(f"There is no file {file}.")
        if (size := file.stat().st_size) > max_bytes:
            raise FileError(f"{file} has {size:,} bytes, and the limit is {max_bytes:,.0f}. Raise max_bytes.")
        document = json.loads(file.read_text(encoding="utf-8-sig"), object_pairs_hook=_without_repeats)
    except FileError:
        raise
    except OSError as error:
        raise FileError(f"Cannot read {file}: {error.strerror}.") from None
    except ValueError as error:
        raise _Damage(f"It is damaged, or is not JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise _Damage("It was not written by Diagram.save.")
    version = document.get("version")
    if type(version) is not int or not 1 <= version <= VERSION:
        raise _Damage(
            f"It has version {version!r:.20}, and this flexcraft reads up to {VERSION}. Upgrade it."
        )
    return _keyed(document, "The file", {"format", "version", "diagram"})


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise _Damage(f"It has {key!r:.80} twice in one place, as after a bad merge.")
        found[key] = value
    return found


def _own_names(data: Any) -> Iterator[str]:
    """Yield the names of the user's classes and functions."""
    if isinstance(data, list):
        for item in data:
            if isinstance(item, list | dict):
                yield from _own_names(item)
    elif isinstance(data, dict):
        name = data.get("type" if len(data) > 1 else "function")
        if isinstance(name, str) and data.keys() in ({"type", "parameters"}, {"function"}):
            yield from [] if name.startswith((LIBRARY, NUMPY)) else [name]
        for key, item in data.items():  # the keys of these are the user's, and may be any word
            named = key in ("parameters", "dict", "units", "blocks", "exposed") and isinstance(item, dict)
            yield from _own_names(list(item.values()) if named else item)


def _typed(data: Any, kind: type[_T], place: str) -> _T:
    if not isinstance(data, kind):
        raise _Damage(f"{place} should be a {kind.__name__}, not {data!r:.60}.")
    return data


def _keyed(data: Any, place: str, needed: set[str], optional: Iterable[str] = ()) -> dict[str, Any]:
    keys = _typed(data, dict, place).keys()
    if missing := needed - keys:
        raise _Damage(f"{place} lacks {min(missing)!r}.")
    if unknown := keys - needed - set(optional):
        raise _Damage(f"{place} has the unknown entry {min(unknown)!r:.60}.")
    return data


class _Reader:
    def __init__(self, library: Mapping[str, type], supplied: Mapping[str, Any]) -> None:
        self.library, self.supplied = library, supplied
        self._records: dict[str, object] = {}

    def diagram(self, data: Any, prefix: str, depth: int) -> Diagram:
        if depth > DEEPEST:
            raise RecursionError
        place = prefix[:-1] or "The diagram"
        _keyed(data, place, {"name"}, ("units", "blocks", "links", "exposed"))

        def entries(key: str, kind: type[_T]) -> _T:
            return _typed(data.get(key, kind()), kind, f"{place}: {key}")

        try:
            diagram = Diagram(entries("name", str), units=entries("units", dict))
            for name, part in entries("blocks", dict).items():
                if isinstance(part, dict) and part.keys() == {"diagram"}:
                    diagram.add(name, self.diagram(part["diagram"], f"{prefix}{name}.", depth + 1))
                else:
                    diagram.add(name, self._record(part, prefix + name, depth))
            for link in entries("links", list):
                _link(diagram, link, f"{place}: a link")
            for name, ports in entries("exposed", dict).items():
                diagram.expose(name, *_typed(ports, list, prefix + name))
        except FlexcraftError as error:
            raise _Damage(f"{place}: {error}") from None
        return diagram

    def _record(self, data: Any, place: str, depth: int) -> Any:
        _keyed(data, place, {"type", "parameters"})
        name = _typed(data["type"], str, f"The type of {place}")
        kind = self.library.get(name) or self.supplied.get(name.removeprefix(LIBRARY))
        if not isinstance(kind, type) or field_names(kind) is None:
            later = " A later flexcraft may have written it." if kind is None else ""
            raise _Damage(f"{place} is a {name:.60}, which is no known block or record.{later}")
        parameters = {
            key: self._value(value, f"{place}.{key}", depth + 1)
            for key, value in _typed(data["parameters"], dict, f"The parameters of {place}").items()
        }
        annotations = kind._allowed if issubclass(kind, Block) and in_library(kind) else {}
        for key, value in parameters.items():
            counts = key != "seed" and key in annotations and annotations[key].plain == "int"
            if counts and isinstance(value, int | float) and value > _LARGEST_COUNT:
                raise _Damage(f"{place}.{key} is above {_LARGEST_COUNT}, the most that a file may ask for.")
        try:
            record = self._records[place] = kind(**parameters)
        except Exception as error:  # a class need not foresee every kind of wrong value
            raise _Damage(f"{place}: {error}") from error
        return record

    def _value(self, data: Any, place: str, depth: int) -> Any:
        if depth > DEEPEST:
            raise RecursionError
        if isinstance(data, list) or (isinstance(data, dict) and "array" in data):
            return _array(data, place)
        if not isinstance(data, dict):
            return data
        if len(data) != 1:
            return self._record(data, place, depth)
        try:
            return self._tagged(*next(iter(data.items())), place, depth + 1)
        except (LookupError, TypeError, ValueError):
            raise _Damage(f"{place} cannot be {data!r:.80}.") from None

    def _tagged(self, tag: str, content: Any, place: str, depth: int) -> Any:
        if tag == "float" and content in _NOT_FINITE:
            return float(content)
        if tag == "same_as":
            return self._records[content]
        if tag == "function":
            return self._function(_typed(content, str, place))
        if tag in ("dict", "pairs"):
            pairs = _typed(content, dict, place).items() if tag == "dict" else _typed(content, list, place)
            keyed = [(self._value(key, place, depth), item) for key, item in pairs]
            return {key: self._value(item, f"{place}[{key}]", depth) for key, item in keyed}
        items = [self._value(v, f"{place}[{k}]", depth) for k, v in enumerate(_typed(content, list, place))]
        if tag == "range" and len(range(*items)[: _LARGEST_COUNT + 1]) <= _LARGEST_COUNT:
            return range(*items)
        return slice(*items) if tag == "slice" else {"tuple": tuple, "list": list}[tag](items)

    def _function(self, name: str) -> object:
        if name.startswith(NUMPY) and isinstance(ufunc := vars(np).get(name.removeprefix(NUMPY)), np.ufunc):
            return ufunc
        return self.supplied[name]


def _link(diagram: Diagram, data: Any, place: str) -> None:
    if isinstance(data, list):
        diagram.connect(*data)
        return
    _keyed(data, place, {"child", "parent", "at", "axes"})
    root, mount = diagram._joint(data["child"], data["parent"])
    attachment = Attachment(*(_array(data[key], f"{place}'s {key}") for key in ("at", "axes")))
    diagram._link(mount, root, kind="mechanical", attachment=attachment)


def _array(data: Any, place: str) -> np.ndarray:
    details = {"array": data} if isinstance(data, list) else data
    _keyed(details, place, {"array"}, ("dtype", "shape", "layout"))
    try:
        cells, dtype = np.array(details["array"], object), details.get("dtype", "float64")
        allowed = (bool,) if dtype == "bool" else (int,) if str(dtype).startswith("int") else (float, int)
        if dtype not in ARRAY_TYPES or not all(
            type(cell) in allowed or cell in _NOT_FINITE for cell in cells.ravel()
        ):
            raise ValueError
        array = cells.astype(dtype).reshape(details.get("shape", cells.shape))
        layout = details.get("layout", list(range(array.ndim)))
        return array.transpose(layout).copy().transpose(np.argsort(layout))
    except (TypeError, ValueError, OverflowError):
        raise _Damage(f"{place} is not an array of numbers with rows of one length.") from None
