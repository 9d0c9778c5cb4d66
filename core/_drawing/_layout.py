"""Turn a diagram into a scene: rectangles, labels and wires, in points from the top left."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import ceil
from typing import Literal, NamedTuple

import networkx as nx

from .._block import Block
from .._level import Level
from ._canvas import printable
from ._channels import Riser, assign_tracks
from ._columns import assign_columns, wiring_graph
from ._parts import Box, Kind, Net, Pin, read_sheet
from ._rows import Strand, arrange
from ._symbols import Curve

FONT = "DejaVu Sans"  # it comes with matplotlib, and is wider than any that a browser puts in its place
Style = Literal["title", "note", "port", "sign", "formula"]
FONT_SIZES: dict[Style, float] = {"title": 9.0, "note": 7.0, "port": 7.0, "sign": 9.0, "formula": 10.0}
STEP = 6.0
_PAD, _TRACK, _LEAD_OUT, _LEAD_IN, _FRAME = 5.0, 8.0, 10.0, 14.0, 10.0
_LONGEST_LABEL = 40


class Rectangle(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    kind: Kind


class Label(NamedTuple):
    x: float
    y: float
    text: str
    style: Style
    align: Literal["left", "center", "right"] = "center"


class Segment(NamedTuple):
    x: float
    y: float
    dx: float
    dy: float
    mechanical: bool


class Mark(NamedTuple):
    x: float
    y: float
    kind: Literal["arrow", "dot", "joint", "branch"]


class Graph(NamedTuple):
    x: float
    y: float
    curve: Curve


@dataclass
class Scene:
    """All that is drawn. `terminals` has the box inside for each pin of the scene's own box."""

    width: float = 0.0
    height: float = 0.0
    items: list[Rectangle | Label | Segment | Mark | Graph] = field(default_factory=list)
    terminals: dict[Pin, Box] = field(default_factory=dict)

    def line(self, x: float, y: float, to_x: float, to_y: float, mechanical: bool) -> None:
        if (x, y) != (to_x, to_y):
            self.items.append(Segment(x, y * STEP, to_x - x, (to_y - y) * STEP, mechanical))


def scene_of(
    diagram: Level,
    outside: Box,
    opened: Collection[str],
    prefix: str = "",
    units: Mapping[str, str] | None = None,
) -> Scene:
    """Lay out a diagram, with the insides of the subsystems whose paths are in `opened`."""
    units = {**(units or {}), **diagram.units}
    sheet, inner = read_sheet(diagram, outside, units), {}
    boxes = [*sheet.boxes.values(), *sheet.terminals.values()]
    for name, part in diagram.parts.items():
        if prefix + name in opened and not isinstance(part, Block):
            box = sheet.boxes[name]
            inner[box] = scene_of(part, box, opened, f"{prefix}{name}.", units)
            _size_opened(box, inner[box])
    for box in boxes:
        if box not in inner:
            _size(box)

    graph = wiring_graph(boxes, sheet.nets)
    assign_columns(boxes, graph, framed=bool(prefix))
    columns: dict[int, list[Box]] = defaultdict(list)
    strands: dict[int, list[Strand]] = defaultdict(list)
    bottom = -4
    for group in sorted(nx.weakly_connected_components(graph), key=min):
        members = dict.fromkeys(boxes[number] for number in sorted(group))
        nets: list[Net] = [net for net in sheet.nets if net.source.box in members]
        passes, pieces = arrange(list(members), nets, bottom + 4)
        for box in [*members, *passes]:
            columns[box.column].append(box)
            bottom = max(bottom, box.top + box.height)
        for column, strand in pieces:
            strands[column].append(strand)

    scene = Scene(height=max(bottom, 0) * STEP, terminals=sheet.terminals)
    channels = []
    for column in range(max(columns, default=-1) + 1):
        width = max((box.width for box in columns[column]), default=0.0)
        for box in columns[column]:
            box.left = scene.width + (width - box.width) / 2
        risers = assign_tracks(strands[column])
        channels.append((scene.width + width + _LEAD_OUT, risers))
        tracks = max((riser.track for riser in risers), default=0)
        scene.width += width + (_LEAD_OUT + tracks * _TRACK + _LEAD_IN if risers else 0)
    for start, risers in channels:
        for riser in risers:
            _add_riser(scene, riser, start)
    for box in boxes:
        _add_box(scene, box, inner.get(box))
    return scene


def _shown(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")


@lru_cache(maxsize=4096)
def in_font(text: str) -> str:
    """Return text with a wide letter in place of each that the font lacks, so that it can be measured."""
    from matplotlib.font_manager import findfont, get_font

    font = get_font(findfont(FONT))
    return "".join(letter if font.get_char_index(ord(letter)) else "W" for letter in text)


@lru_cache(maxsize=4096)
def _width(text: str, style: Style) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(
        family=[FONT], weight="bold" if style == "title" else "normal", size=FONT_SIZES[style]
    )
    return (
        1.06 * text_to_path.get_text_width_height_descent(in_font(_shown(text)), font, ismath=False)[0]
        if text
        else 0.0
    )


def _title_style(box: Box) -> Style:
    return "port" if box.kind in ("terminal", "junction") else "title"


def _note_rows(box: Box) -> int:
    return len(box.notes) + 2 * bool(box.symbol)


def _heading_steps(box: Box) -> int:
    return 2 + ceil(1.5 * _note_rows(box))


def _stacked(box: Box) -> bool:
    """Whether the heading goes above the pins, to leave room for their labels."""
    return box.kind != "junction" and any(pin.label for pin in box.west + box.east)


def _signs_width(box: Box, pins: list[Pin]) -> float:
    return max((_width(pin.label, "sign") for pin in pins if box.kind == "junction"), default=0.0)


def _size(box: Box) -> None:
    """Set a box's width and height, and the places of its pins."""
    heading = max([_width(box.title, _title_style(box)), *(_width(note, "note") for note in box.notes)])
    west, east = (
        max((_width(pin.label, "port") for pin in pins), default=0.0) for pins in (box.west, box.east)
    )
    rows = max(len(box.west), len(box.east))
    if _stacked(box):
        box.width = max(heading + 2 * _PAD, west + east + 2 * _PAD) + _PAD
        box.height = _heading_steps(box) + 2 * rows + 2
    else:
        box.width = heading + 3 * _PAD + _signs_width(box, box.west) + _signs_width(box, box.east)
        box.height = 4 if box.kind == "terminal" else 2 * max(rows + 1, _heading_steps(box) // 2 + 1)
    for pins in (box.west, box.east):
        first = _heading_steps(box) + 2 if _stacked(box) else box.height // 2 - len(pins) + 1
        for number, pin in enumerate(pins):
            pin.offset = first + 2 * number


def _size_opened(box: Box, inner: Scene) -> None:
    box.kind, box.notes = "opened", []
    box.width = max(inner.width, _width(box.title, "title")) + 2 * _FRAME
    box.height = round(inner.height / STEP) + 6
    for pin, terminal in inner.terminals.items():
        pin.offset = 4 + terminal.top + terminal.height // 2


def _add_riser(scene: Scene, riser: Riser, start: float) -> None:
    strand, x = riser.strand, start + riser.track * _TRACK
    mechanical, (low, high) = strand.net.source.mechanical, riser.span
    if low == high:  # it has no track
        x = strand.right[0].box.left
    for pin in () if riser.second else strand.left:
        scene.line(pin.box.left + pin.box.width, pin.y, x, pin.y, mechanical)
    for pin in () if riser.onward else strand.right:
        scene.line(x, pin.y, pin.box.left, pin.y, mechanical)
    if riser.onward:
        scene.line(x, riser.right[0], start + riser.onward.track * _TRACK, riser.right[0], mechanical)
    scene.line(x, low, x, high, mechanical)
    for y in sorted({*riser.left, *riser.right}):
        if (y in riser.left) + (y in riser.right) + (y > low) + (y < high) > 2:
            scene.items.append(Mark(x, y * STEP, "branch" if mechanical else "dot"))


def _add_box(scene: Scene, box: Box, inner: Scene | None) -> None:
    x, y, right, items = box.left, box.top * STEP, box.left + box.width, scene.items
    inset = STEP / 2 * (box.kind == "terminal")
    items.append(Rectangle(x, y + inset, box.width, box.height * STEP - 2 * inset, box.kind))
    items += [Mark(x, pin.y * STEP, "joint" if pin.mechanical else "arrow") for pin in box.west]
    items += [Mark(right, pin.y * STEP, "joint") for pin in box.east if pin.mechanical]
    if inner is not None:
        items.append(Label(x + _FRAME, y + 2 * STEP, _shown(box.title), "title", "left"))
        dx = x + (box.width - inner.width) / 2
        items += [item._replace(x=item.x + dx, y=item.y + y + 4 * STEP) for item in inner.items]
        for pin, terminal in inner.terminals.items():
            ends = (x, dx + terminal.left) if terminal.east else (dx + terminal.left + terminal.width, right)
            scene.line(ends[0], pin.y, ends[1], pin.y, pin.mechanical)
        return

    junction = box.kind == "junction"
    middle = x + (box.width + _signs_width(box, box.west) - _signs_width(box, box.east)) / 2
    first = y + 10 if _stacked(box) else y + (box.height * STEP - 10 * _note_rows(box)) / 2
    items.append(Label(middle, first, _shown(box.title), _title_style(box)))
    items += [Label(middle, first + 11 + 9 * k, _shown(note), "note") for k, note in enumerate(box.notes)]
    if symbol := box.symbol:
        at = middle, first + 17 + 9 * len(box.notes)
        items.append(Label(*at, symbol, "formula") if isinstance(symbol, str) else Graph(*at, symbol))
    style: Style = "sign" if junction else "port"
    items += [Label(x + 4, p.y * STEP, _shown(p.label), style, "left") for p in box.west if p.label]
    items += [Label(right - 4, p.y * STEP, _shown(p.label), style, "right") for p in box.east if p.label]
