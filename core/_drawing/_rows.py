"""Order the boxes of each column so that few wires cross, and set heights so that many run straight."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ._columns import nearest_integers
from ._parts import Box, Net, Pin

_LONGEST_WEAVE = 6  # a wire that passes more columns runs above them all
_SWEEPS = 8
_WIRE_GAP, _BOX_GAP = 2, 3


class Strand(NamedTuple):
    """The part of a net between two columns: pins on the east of the first, and on the west of the second."""

    net: Net
    left: list[Pin]
    right: list[Pin]


class _Lane(NamedTuple):
    """A straight run below the boxes, for feedback, or above them."""

    passes: list[Box]
    below: bool
    ends: tuple[Pin, Pin]


def arrange(
    boxes: Sequence[Box], nets: Sequence[Net], top: int
) -> tuple[list[Box], list[tuple[int, Strand]]]:
    """Set the heights of connected boxes, from `top` down.

    Return the places where wires pass a column, and each strand with the column on its left.
    """
    woven: list[Box] = []
    lanes: list[_Lane] = []
    strands = [strand for net in nets for strand in _strands(net, woven, lanes)]
    in_lanes = {box: 1 if lane.below else -1 for lane in lanes for box in lane.passes}
    links = [(a, b) for _, strand in strands for a in strand.left[:1] for b in strand.right]
    links = [(a, b) for a, b in links if a.box not in in_lanes and b.box not in in_lanes]
    pulls = {  # pins that lead to a lane go to its side of their box
        pin: sum(in_lanes.get(other.box, 0) for other in strand.left + strand.right)
        for _, strand in strands
        for pin in strand.left + strand.right
    }
    columns = _ordered([*boxes, *woven], links, pulls)
    _set_heights(columns, links)
    _place_lanes(lanes, columns)
    passes = [*woven, *in_lanes]
    shift = top - min(box.top for box in [*boxes, *passes])
    for box in [*boxes, *passes]:
        box.top += shift
    return passes, strands


def _passing(column: int) -> Box:
    box = Box(column=column)
    box.west, box.east = [Pin(box)], [Pin(box)]
    return box


def _strands(net: Net, woven: list[Box], lanes: list[_Lane]) -> list[tuple[int, Strand]]:
    """Cut a net at each column that it passes, and note those places in `woven` or `lanes`."""
    start = net.source.box.column
    targets = defaultdict(list)
    for pin in net.targets:
        targets[pin.box.column].append(pin)
    onward = [_passing(column) for column in range(start + 1, max(targets))]
    back = [_passing(column) for column in range(min(targets), start + 1)]
    if len(onward) > _LONGEST_WEAVE:
        lanes.append(_Lane(onward, False, (net.source, targets[max(targets)][0])))
    else:
        woven += onward
    if back:
        lanes.append(_Lane(back, True, (net.source, targets[min(targets)][0])))
    passes = defaultdict(Box, {box.column: box for box in onward + back})
    strands = []
    for column in range(min(min(targets) - 1, start), max(max(targets), start + 1)):
        left = [net.source] * (column == start) + passes[column].east
        strands.append((column, Strand(net, left, targets.get(column + 1, []) + passes[column + 1].west)))
    return strands


def _ordered(boxes: list[Box], links: list[tuple[Pin, Pin]], pulls: dict[Pin, int]) -> list[list[Box]]:
    """Sort boxes and pins by the mean place of their neighbours, to and fro, and keep the best order."""
    columns = [[box for box in boxes if box.column == number] for number in sorted({b.column for b in boxes})]
    neighbours, between = defaultdict(list), defaultdict(list)
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
        between[a.box.column].append((a, b))

    def stack(column: list[Box]) -> None:
        top = 0
        for box in column:
            box.top, top = top, top + box.height + _WIRE_GAP

    def pull(pins: list[Pin]) -> float | None:
        heights = [other.y for pin in pins for other in neighbours[pin]]
        return fmean(heights) if heights else None

    def sort_pins(box: Box, pins: list[Pin]) -> None:
        if box.kind != "opened" and len(pins) > 1:
            offsets = sorted(pin.offset for pin in pins)
            pins.sort(key=lambda pin: (pulls[pin] * (2 - bool(neighbours[pin])), pull([pin]) or 0))
            for pin, offset in zip(pins, offsets, strict=True):
                pin.offset = offset

    def crossings() -> int:
        heights = (np.array([(a.y, b.y) for a, b in pairs]).T for pairs in between.values())
        return sum(int(np.sum((a[:, None] < a) & (b[:, None] > b))) for a, b in heights)

    for column in columns:
        stack(column)
    pins = [pin for box in boxes for pin in box.west + box.east]
    tried = []
    for sweep in range(_SWEEPS):
        side = "east" if sweep % 2 else "west"
        for column in columns[:: -1 if sweep % 2 else 1]:
            keys = {box: key for box in column if (key := pull(getattr(box, side))) is not None}
            moved = iter(sorted(keys, key=keys.__getitem__))
            column[:] = [next(moved) if box in keys else box for box in column]
            stack(column)
            for box in column:
                sort_pins(box, getattr(box, side))
        if sweep:
            tried.append((crossings(), [column.copy() for column in columns], [pin.offset for pin in pins]))
    _, columns, offsets = min(tried, key=lambda attempt: attempt[0])
    for pin, offset in zip(pins, offsets, strict=True):
        pin.offset = offset
    return columns


def _set_heights(columns: list[list[Box]], links: list[tuple[Pin, Pin]]) -> None:
    index = {box: number for number, box in enumerate(box for column in columns for box in column)}
    apart = [
        (index[a], index[b], a.height + (_BOX_GAP if a.title and b.title else _WIRE_GAP))
        for column in columns
        for a, b in pairwise(column)
    ]
    level = [(index[a.box], index[b.box], a.offset - b.offset) for a, b in links]
    # A long wire should be straightest, and of two short ones that into the upper pin.
    weights = [(1, 2, 8)[(not a.box.title) + (not b.box.title)] + 0.2 / (1 + b.offset) for a, b in links]
    for box, top in zip(index, nearest_integers(len(index), apart, level, weights), strict=True):
        box.top = top


def _place_lanes(lanes: list[_Lane], columns: list[list[Box]]) -> None:
    """Lay each lane just clear of what it passes, short ones first so that loops nest."""
    edges: dict[tuple[int, int], int] = {}  # by side and column, how far out things reach
    for column in columns:
        edges[1, column[0].column] = column[-1].top + column[-1].height
        edges[-1, column[0].column] = -column[0].top

    def nesting(lane: _Lane) -> tuple[int, ...]:
        return len(lane.passes), *(-pin.y if lane.below else pin.y for pin in lane.ends[::-1])

    for lane in sorted(lanes, key=nesting):
        side = 1 if lane.below else -1
        keys = [(side, box.column) for box in lane.passes]
        reach = max(
            [edges[key] + _WIRE_GAP for key in keys if key in edges] + [side * pin.y for pin in lane.ends]
        )
        edges |= dict.fromkeys(keys, reach)
        for box in lane.passes:
            box.top = side * reach
