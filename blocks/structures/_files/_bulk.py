"""Nastran's bulk data: DMIG matrices, grids with their axes, and a superelement's coordinates."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._grids import Grids
from ._contents import Contents, Label, Stored
from ._text import NUMBER, Unreadable, decoded, fortran_number, require_whole_last_number

_Cards: TypeAlias = dict[str, list[list[Any]]]
_SQUARE, _SYMMETRIC, _NUMBERED_COLUMNS = 1, 6, 9  # values of a DMIG header's form
_FACES = {"CBAR": 2, "CBEAM": 2, "CROD": 2, "CTUBE": 2, "CTRIA3": 3, "CTRIA6": 3, "CQUAD4": 4, "CQUAD8": 4}
_SOLIDS = {"CTETRA": 4, "CPENTA": 6, "CHEXA": 8}


def read_bulk(path: Path, text: str) -> Contents:
    lines = list(_lines(path, text, 0))
    if not lines:
        raise Unreadable("is empty but for comments. Export it again.")
    last_card = next((line for line in reversed(lines) if line[0] not in "*+, "), "")
    unfinished = "DMIG".startswith(last_card[:4].upper())
    if unfinished:
        require_whole_last_number(text)
    cards = cards_in(lines)
    by_name: _Cards = defaultdict(list)
    for card in cards["DMIG"]:
        by_name[str(card[0]).lower()].append(card)
    last = str(cards["DMIG"][-1][0]).lower() if unfinished and by_name else None
    contents = model_of(cards)
    contents.matrices = [
        _dmig_matrix(name, group)._replace(ends_file=name == last) for name, group in by_name.items()
    ]
    return contents


def _lines(path: Path, text: str, depth: int) -> Iterator[str]:
    """Yield the lines that hold cards, with those of included files."""
    text = re.sub(r"(?im)^INCLUDE\s*'[^']*'", lambda found: re.sub(r"\s*\n\s*", "", found[0]), text)
    for line in text.split("\n"):
        line = line.partition("$")[0].expandtabs().rstrip()
        if included := re.match(r"INCLUDE\s*['\"]?([^'\"]+)", line, re.IGNORECASE):
            other = path.parent / included[1].replace("\\", "/")
            if depth > 10 or not other.is_file():
                raise Unreadable(f"includes {other}, which is missing or includes itself. Mend that line.")
            yield from _lines(other, decoded(other.read_bytes()) or "", depth + 1)
        elif re.match(r"\s+(DMIG|GRID)[\s*,]", line, re.IGNORECASE):
            raise Unreadable(f"has the indented card {line!r}. Start it in the first column.")
        elif line:
            yield line


def cards_in(lines: Iterable[str]) -> _Cards:
    """Return each card's fields after its name, by name. Every line may have its own field format."""
    cards: _Cards = defaultdict(list)
    card: list[Any] = []
    name = promised = ""
    for line in lines:
        head, fields, marker = _fields(line)
        if head[:1] not in ("", "+", "*"):
            name, card = head.rstrip("* ").upper(), []
            if re.match(r"(DMIG|GRID)\s", name):
                raise Unreadable(
                    f"has the card {line!r}, whose fields are neither 8 wide nor parted by commas."
                )
            cards[name].append(card)
        elif name == "DMIG" and head[1:] and promised and head[1:] != promised:
            raise Unreadable(f"has the continuation {head} away from its card. Put it after that card.")
        elif len(fields) > 4:
            card += [""] * (-len(card) % 8)  # two large lines make one small one
        card += map(_value, fields)
        promised = marker[1:]
    return cards


def _fields(line: str) -> tuple[str, list[str], str]:
    """Return a line's first field, its data fields and its continuation mark."""
    head = (line.partition(",")[0] if "," in line[:72] else line[:8]).strip()
    count = 4 if "*" in (head[:1], head[-1:]) else 8
    if "," not in line[:72]:
        width = 64 // count
        return (
            head,
            [line[start : start + width].strip() for start in range(8, 72, width)],
            line[72:80].strip(),
        )
    fields = [field.strip() for field in line.split(",")[1:]]
    marker = fields.pop() if len(fields) == count + 1 and not re.fullmatch(NUMBER, fields[-1]) else ""
    return head, fields + [""] * (-len(fields) % count if fields else count), marker


def _value(field: str) -> Any:
    if field.lstrip("+-").isdigit():
        return int(field)
    if field[-1:].isdigit() or field[-1:] == ".":
        with suppress(ValueError):
            return fortran_number(field)
    return field.upper()


def model_of(cards: _Cards) -> Contents:
    """Return the geometry, the order of the coordinates and WTMASS."""
    grids = _grids(cards)
    for name, count in (_FACES | _SOLIDS | {"PLOTEL": 2}).items():
        for card in cards[name]:
            corners = card[1:3] if name == "PLOTEL" else card[2 : 2 + count]
            grids.add_element([str(grid) for grid in corners], solid=name in _SOLIDS)
    points = [(card[0], part) for card in cards["GRID"] for part in range(1, 7)]
    points += [(point, 0) for card in cards["SPOINT"] for point in _through(card)]
    weights = [float(card[1]) for card in cards["PARAM"] if card[0] == "WTMASS"]
    return Contents(
        labels=[label for card in cards["EXTRN"] for label in _external(card)],
        points=sorted(set(points)),
        grids=grids,
        wtmass=weights[-1] if weights else None,
    )


def _through(fields: list[Any]) -> list[int]:
    """Return the numbers of a list that may say THRU."""
    given = [field for field in fields if field != ""]
    numbers: list[int] = []
    for before, field in zip(["", *given], given, strict=False):
        if field != "THRU":
            numbers += range(numbers[-1] + 1, field + 1) if before == "THRU" else [int(field)]
    return numbers


def _external(card: list[Any]) -> Iterator[Label]:
    """Yield the coordinates of an EXTRN card: pairs of a point and its components, or THRU and a point."""
    last, parts = 0, "0"
    for point, given in zip(card[::2], card[1::2], strict=True):
        if point == "THRU":
            yield from ((each, int(part)) for each in range(last + 1, given + 1) for part in parts)
        elif point != "":
            last, parts = int(point), "".join(sorted(str(given or 0)))
            yield from ((last, int(part)) for part in parts)


def _grids(cards: _Cards) -> Grids:
    systems = {card[0]: (kind, card + [""] * 8) for kind in "RCS" for card in cards[f"CORD2{kind}"]}
    on_grids = {
        half[0]: (kind, half)
        for kind in "RCS"
        for card in cards[f"CORD1{kind}"]
        for half in (card[:4], card[4:8])
        if half
    }
    defaults = cards["GRDSET"][0] + [""] * 4 if cards["GRDSET"] else [""] * 8
    given = {card[0]: card for card in cards["GRID"]}

    def chosen(grid: int, field: int) -> int:
        own = given[grid][field]
        return int((defaults[field] if own == "" else own) or 0)

    @cache
    def system(number: int) -> tuple[str, np.ndarray, np.ndarray]:
        """Return a coordinate system's kind, origin and axes."""
        if not number:
            return "R", np.zeros(3), np.eye(3)
        if number in systems:
            kind, card = systems[number]
            a, b, c = (basic(card[1] or 0, card[start : start + 3]) for start in (2, 5, 8))
        else:
            kind, card = on_grids[number]
            a, b, c = (basic(chosen(grid, 1), given[grid][2:5]) for grid in card[1:4])
        y = np.cross(b - a, c - a)
        if not y.any():
            raise ValueError(f"the points of coordinate system {number} lie in line")
        axes = np.column_stack([np.cross(y, b - a), y, b - a])
        return kind, a, axes / np.linalg.norm(axes, axis=0)

    def basic(number: int, fields: list[Any]) -> np.ndarray:
        kind, origin, axes = system(number)
        return origin + axes @ _cartesian(kind, *(float(field or 0) for field in fields))

    grids = Grids()
    for grid, card in given.items():
        if len(card) < 8:
            raise ValueError(f"grid {grid} lacks its second line")
        # A grid whose coordinate system is in another file stays unplaced. The stiffness can still place it.
        with suppress(KeyError):
            position = basic(chosen(grid, 1), card[2:5])
            if (number := chosen(grid, 5)) > 0:
                kind, origin, axes = system(number)
                grids.axes[str(grid)] = axes @ _directions(kind, (position - origin) @ axes)
            grids.positions[str(grid)] = position
    return grids


def _cartesian(kind: str, a: float, b: float, c: float) -> list[float]:
    if kind == "R":
        return [a, b, c]
    across, along = a * np.sin(np.radians(b)), a * np.cos(np.radians(b))
    if kind == "C":
        return [along, across, c]
    return [across * np.cos(np.radians(c)), across * np.sin(np.radians(c)), along]


def _directions(kind: str, point: np.ndarray) -> np.ndarray:
    """Return as columns the directions in which a system's three coordinates grow at a point."""
    if kind == "R":
        return np.eye(3)
    radius = np.hypot(*point[:2])
    turn = np.arctan2(point[1], point[0]) if radius > 1e-9 * abs(point[2]) else 0.0
    outward, around, up = np.array(
        [[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]]
    )
    if kind == "C":
        return np.column_stack([outward, around, up])
    tilt = np.arctan2(radius, point[2])
    radial = np.sin(tilt) * outward + np.cos(tilt) * up
    return np.column_stack([radial, np.cross(around, radial), around])


def _dmig_matrix(name: str, cards: list[list[Any]]) -> Stored:
    from scipy.sparse import coo_array

    headers = [card + [""] * 8 for card in cards if card[1:2] == [0]]
    if len(headers) != 1 or not all(isinstance(field, int) for field in headers[0][2:4]):
        raise ValueError(f"matrix {name} needs one whole header card, and has {len(headers)}")
    form, kind, polar, width = (headers[0][field] for field in (2, 3, 5, 7))
    entries: dict[tuple[Label, Label], complex] = {}
    for card in cards:
        for row, column, first, second in _dmig_entries(name, card) if card[1:2] != [0] else ():
            value = first * np.exp(1j * np.radians(second)) if polar else complex(first, second)
            for key in {(row, column), (column, row)} if form == _SYMMETRIC else {(row, column)}:
                if entries.setdefault(key, value) != value:
                    raise ValueError(f"matrix {name} has two values for grid and component {row}, {column}")
    rows, columns = sorted({row for row, _ in entries}), sorted({column for _, column in entries})
    if form in (_SQUARE, _SYMMETRIC):
        rows = columns = sorted({*rows, *columns})
    elif form == _NUMBERED_COLUMNS and width and all(grid <= width and not part for grid, part in columns):
        columns = [(number + 1, 0) for number in range(width)]
    places = [{label: index for index, label in enumerate(labels)} for labels in (rows, columns)]
    indices = tuple(np.array([places[axis][key[axis]] for key in entries], dtype=int) for axis in (0, 1))
    values = np.array(list(entries.values()), dtype=complex)
    matrix = coo_array((values if kind > 2 else values.real, indices), shape=(len(rows), len(columns)))
    return Stored(name, matrix, rows, columns, from_nastran=True)


def _dmig_entries(name: str, card: list[Any]) -> list[tuple[Label, Label, float, float]]:
    fields = card + [""] * 4
    entries = [fields[start : start + 4] for start in range(4, len(card), 4)]
    entries = [entry for entry in entries if entry != [""] * 4]
    labels = [(grid, component or 0) for grid, component, *_ in [fields[1:3], *entries]]
    numbers = [(first, second or 0.0) for _, _, first, second in entries]
    if (
        not entries
        or not all(isinstance(grid, int) and component in range(7) for grid, component in labels)
        or not all(isinstance(number, int | float) for pair in numbers for number in pair)
    ):
        raise ValueError(f"column {fields[1]} of matrix {name} has a missing or unreadable field")
    return [(row, labels[0], *pair) for row, pair in zip(labels[1:], numbers, strict=True)]
