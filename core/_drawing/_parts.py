"""Read one level of a diagram as boxes, pins and nets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .._block import Block, _is_default
from .._level import Level
from .._mechanical import Mount, Root
from .._naming import declared_ports
from .._ports import Clock, Input, Output, State
from .._units import relabelled
from ._symbols import Curve, symbol_of

Kind = Literal["block", "source", "body", "junction", "subsystem", "opened", "terminal"]
_PLAIN_PORTS = ("u", "y", "root", "mount")
_MOTIONS = ("position", "attitude", "angle")
_SIGNS = {"+": "+", "-": "−", "*": "×", "/": "÷"}


@dataclass(eq=False)
class Box:
    """A block, or with no title the place where a wire passes a column. Heights are grid steps down."""

    title: str = ""
    kind: Kind = "block"
    notes: list[str] = field(default_factory=list)
    west: list["Pin"] = field(default_factory=list)
    east: list["Pin"] = field(default_factory=list)
    symbol: str | Curve = ""
    weight: float = 0.0
    column: int = 0
    top: int = 0
    height: int = 0
    left: float = 0.0
    width: float = 0.0


@dataclass(eq=False)
class Pin:
    """Where a wire meets a box. It stands for the ports at `paths` inside."""

    box: Box
    label: str = ""
    mechanical: bool = False
    paths: list[str] = field(default_factory=list)
    offset: int = 0

    @property
    def y(self) -> int:
        return self.box.top + self.offset


class Net(NamedTuple):
    """A wire from the east side of one box to the west sides of others."""

    source: Pin
    targets: list[Pin]


class Sheet(NamedTuple):
    """One level of a diagram. `terminals` has the inner end of each pin of the level's own box."""

    boxes: dict[str, Box]
    nets: list[Net]
    terminals: dict[Pin, Box]


def outer_box(diagram: Level) -> Box:
    """Return a diagram seen from outside, with a pin for each exposed port."""
    box = Box(diagram.name)
    for name, (role, paths) in diagram.exposed.items():
        side = box.west if role in ("input", "root") else box.east
        side.append(Pin(box, name, role in ("root", "mount"), list(paths)))
    return box


def read_sheet(diagram: Level, outside: Box, units: Mapping[str, str]) -> Sheet:
    """Return the blocks of a diagram with their wired ports, and a terminal for each pin of `outside`."""
    parts = diagram.parts
    boxes = {name: _box(name, part, relabelled("s", units)) for name, part in parts.items()}
    pins: dict[tuple[str, str, Pin | None], Pin] = {}
    targets: dict[Pin, list[Pin]] = {}

    def pin(path: str, mechanical: bool, feeder: Pin | None = None) -> Pin:
        name, _, port = path.partition(".")
        box, (group, label) = boxes[name], _pin_names(parts[name], port)
        if (name, group, feeder) not in pins:
            pins[name, group, feeder] = Pin(box, label, mechanical)
            (box.west if feeder else box.east).append(pins[name, group, feeder])
        found = pins[name, group, feeder]
        found.paths += [port] * (port not in found.paths)
        return found

    def join(source: Pin, target: Pin) -> None:
        known = targets.setdefault(source, [])
        known += [target] * (target not in known)

    edges = diagram.edges
    actuators = _actuators(parts, edges, outside)
    for edge in edges:
        ends, mechanical = [edge["source"], edge["target"]], edge["kind"] == "mechanical"
        if mechanical and ends[1].partition(".")[0] in actuators:
            ends.reverse()
        source = pin(ends[0], mechanical)
        join(source, pin(ends[1], mechanical, source))

    terminals = {}
    for outer in outside.west + outside.east:
        terminals[outer] = box = Box(outer.label or outer.paths[0], "terminal")
        end = Pin(box, mechanical=outer.mechanical)
        if outer in outside.west:
            box.east.append(end)
            for path in outer.paths:
                join(end, pin(path, outer.mechanical, end))
        else:
            box.west.append(end)
            join(pin(outer.paths[0], outer.mechanical), end)
    for side in (side for box in boxes.values() for side in (box.west, box.east)):
        signals = [each for each in side if not each.mechanical]
        for each in signals if len(signals) > 1 else ():  # among others, a plain port needs its name too
            each.label = each.label or each.paths[0]
    return Sheet(boxes, [Net(*net) for net in targets.items()], terminals)


def _actuators(parts: dict[str, Block | Level], edges: Sequence[dict[str, str]], outside: Box) -> set[str]:
    """Return the children that are drawn before their parent, because signals reach it through them."""

    def blocks(end: str, kind: str, pins: list[Pin]) -> set[str]:
        paths = [edge[end] for edge in edges if edge["kind"] == kind]
        paths += [path for pin in pins if pin.mechanical == (kind == "mechanical") for path in pin.paths]
        return {path.partition(".")[0] for path in paths}

    read = blocks("source", "signal", outside.east)
    return {
        name
        for name in blocks("target", "signal", outside.west) - blocks("source", "mechanical", outside.east)
        if isinstance(part := parts[name], Block) and not (name in read and _count(part, Mount))
    }


def _count(block: Block, *kinds: type) -> int:
    return sum(isinstance(port, kinds) for port in declared_ports(block).values())


def _signs(block: Block) -> dict[str, str]:
    """Return the sign of each input of a block that has one operator for each, as a sum has."""
    inputs = [name for name, port in declared_ports(block).items() if isinstance(port, Input)]
    for value in (getattr(block, name) for name in block._fields):
        if isinstance(value, str) and len(value) == len(inputs) and set(value) <= _SIGNS.keys():
            return {name: _SIGNS[sign] for name, sign in zip(inputs, value, strict=True)}
    return {}


def _pin_names(part: Block | Level, port: str) -> tuple[str, str]:
    """Return the name that a port has from outside, and its label."""
    whole, bracket, index = port.partition("[")
    if isinstance(part, Block):
        return port, _signs(part).get(whole, "" if port in _PLAIN_PORTS else whole) + bracket + index
    name = next((name for name, (_, paths) in part.exposed.items() if whole in paths), whole)
    return name + bracket + index, name + bracket + index


def _weight(part: Block | Level) -> float:
    """Return how much a block looks like the plant: a hub most, then what moves, then what has states."""
    if not isinstance(part, Block):
        return max(map(_weight, part.parts.values()), default=0.0)
    ports = declared_ports(part)
    states = sum(port.initial.size for port in ports.values() if isinstance(port, State))
    moves = states > 0 and any(isinstance(ports.get(name), Output | State) for name in _MOTIONS)
    return (states > 0 and _count(part, Mount) > 0 and not _count(part, Root)) + moves + states / (states + 1)


def _box(name: str, part: Block | Level, time_unit: str) -> Box:
    weight = _weight(part) + 3 * (name == "plant")
    if not isinstance(part, Block):
        count = len(part.parts)
        return Box(name, "subsystem", [f"{count} block{'s' * (count != 1)}"], weight=weight)
    if _signs(part):
        return Box(name, "junction")
    kind: Kind = "body" if _count(part, Root, Mount) else "block" if _count(part, Input) else "source"
    given = {
        key: getattr(part, key)
        for key, spec in part._fields.items()
        if not _is_default(spec, getattr(part, key))
    }
    notes = [type(part).__name__]
    clock = next((port for port in declared_ports(part).values() if isinstance(port, Clock)), None)
    if clock:
        notes.append(
            f"every {clock.period:.4g} {time_unit}".strip()
            + f", from {clock.offset:.4g}" * bool(clock.offset)
        )
        given = {key: value for key, value in given.items() if key not in ("period", "offset")}
    if len(given) == 1 and isinstance(value := next(iter(given.values())), float | int):
        notes.append(f"{next(iter(given))} = {value if isinstance(value, bool) else format(value, '.4g')}")
    return Box(name, kind, notes, symbol=symbol_of(part), weight=weight)
