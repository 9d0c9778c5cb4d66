"""The public interface as lines of text. `python tests/interface.py` prints it, to record a release."""

import argparse
import dataclasses
import importlib
import inspect

import library
import numpy as np

from flexcraft.core import Block
from flexcraft.core._naming import declared_ports
from flexcraft.systems._cli import _parser

MODULES = ["core", "blocks", "blocks.structures", "solvers", "design", "systems"]
# Results are made by functions: their constructors were never offered.
RESULTS = {"Model", "Run", "Sweep", "OperatingPoint", "RootTracks"}


def _shown(value):
    if isinstance(value, tuple | list | np.ndarray):
        return repr(np.asarray(value).tolist())
    return repr(value) if isinstance(value, int | float | str | None) else type(value).__name__


def _parameters(path, function, fields=None):
    """Yield each parameter's name, its position if it has one, and its default if it has one."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self":
            continue
        variable = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind)
        yield f"{path}({variable or each.name})"
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{path}({each.name} at {place})"
        if each.default is not each.empty:
            factory = fields[each.name].default_factory if each.name in (fields or {}) else None
            yield f"{path}({each.name}={_shown(factory() if callable(factory) else each.default)})"


def _class_lines(path, cls):
    yield from (f"{path} is {base.__name__}" for base in cls.__mro__[1:-1] if issubclass(cls, Exception))
    fields = {field.name: field for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    if not issubclass(cls, Exception) and cls.__name__ not in RESULTS:
        yield from _parameters(path, cls, fields)
    yield from (f"{path}.{name}" for name in fields if not name.startswith("_"))
    for name, member in inspect.getmembers(cls):
        inherited = issubclass(cls, Exception) or (
            cls is not Block and issubclass(cls, Block) and hasattr(Block, name)
        )
        if not name.startswith("_") and not inherited and name not in fields:
            yield f"{path}.{name}"
            if inspect.isfunction(member) or inspect.ismethod(member):
                yield from _parameters(f"{path}.{name}", member)


def _options(path, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _options(f"{path} {name}", inner)
        else:
            yield from (
                f"{path} {flag} = {action.default}" for flag in action.option_strings or [action.dest]
            )


def interface(blocks):
    """Return the lines for all public names, the command, and the ports of some blocks."""
    lines = set(_options("flexcraft", _parser()))
    for module in MODULES:
        package = importlib.import_module(f"flexcraft.{module}")
        for name in package.__all__:
            thing, path = getattr(package, name), f"{module}.{name}"
            lines.add(path)
            if inspect.isclass(thing) and thing.__module__.startswith("flexcraft"):
                lines.update(_class_lines(path, thing))
            elif inspect.isfunction(thing):
                lines.update(_parameters(path, thing))
    for block in blocks:
        ports = declared_ports(block).items()
        lines.update(f"port {type(block).__name__}.{name}: {type(port).__name__}" for name, port in ports)
    return lines


def current():
    tables = [value for name, value in vars(library).items() if name.isupper() and isinstance(value, dict)]
    return interface(library.instances(*tables).values())


if __name__ == "__main__":
    print("\n".join(sorted(current())))
