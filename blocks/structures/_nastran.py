"""Nastran's OP4 and DMIG files, read by pyYeti."""

import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ._file_text import Stored, optional_module, require_whole_last_number

_Label = tuple[int, int]
_SQUARE, _SYMMETRIC, _NUMBERED_COLUMNS = 1, 6, 9  # values of a DMIG header's form


def read_op4(path: Path, text: str | None) -> list[Stored]:
    """Return the matrices of a binary file, or of a text file's `text`."""
    op4 = optional_module("pyyeti.nastran.op4", "nastran", f"the OP4 file {path}")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("error", "Premature end-of-file")
        warnings.filterwarnings("ignore", "Output4 file has matrix name")
        if text is not None:
            # pyYeti stops at a blank line, and judges the exponent's letter by the first number alone.
            lines = [line.rstrip() for line in text.split("\n") if line.strip()]
            if not re.search(r"\.\d*[EeDd][+-]\d\d+$", lines[-1]):
                raise ValueError("it is truncated: the last line is not the end of a matrix")
            path = Path(folder, "plain.op4")
            path.write_text(re.sub(r"(?<=\d)[dD](?=[+-]\d)", "E", "\n".join(lines)) + "\n")
        names, matrices, _, _ = op4.load(str(path), into="list", sparse=True)
    return [Stored(name, matrix) for name, matrix in zip(names, matrices, strict=True)]


def read_dmig(path: Path, text: str) -> list[Stored]:
    bulk = optional_module("pyyeti.nastran.bulk", "nastran", f"the DMIG file {path}")
    lines = [line.partition("$")[0].expandtabs().rstrip() for line in text.split("\n")]
    lines = [line for line in lines if line]
    for line in lines:
        if re.match(r"\s+DMIG|INCLUDE", line, re.IGNORECASE):
            raise ValueError(f"the line {line!r} is indented or names another file")
    last_card = next(line for line in reversed(lines) if line[0] not in "*+, ")
    unfinished = "DMIG".startswith(last_card[:4].upper())
    if unfinished:
        require_whole_last_number(text)
    # Cards rather than pyYeti's data frames, which are dense and pass over a cut-off entry.
    cards = bulk.rdcards(io.StringIO("\n".join(lines) + "\n"), "dmig", return_var="list", blank="")
    by_name: dict[str, list[list[Any]]] = {}
    for card in cards:
        by_name.setdefault(str(card[0]).lower(), []).append(card)
    last = str(cards[-1][0]).lower() if unfinished else None
    return [_dmig_matrix(name, group)._replace(ends_file=name == last) for name, group in by_name.items()]


def _dmig_matrix(name: str, cards: list[list[Any]]) -> Stored:
    from scipy.sparse import coo_array

    headers = [card + [""] * 8 for card in cards if card[1:2] == [0]]
    if len(headers) != 1 or not all(isinstance(field, int) for field in headers[0][2:4]):
        raise ValueError(f"matrix {name} needs one whole header card, and has {len(headers)}")
    form, kind, polar, width = (headers[0][field] for field in (2, 3, 5, 7))
    entries: dict[tuple[_Label, _Label], complex] = {}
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
    return Stored(name, matrix, rows, columns)


def _dmig_entries(name: str, card: list[Any]) -> list[tuple[_Label, _Label, float, float]]:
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
