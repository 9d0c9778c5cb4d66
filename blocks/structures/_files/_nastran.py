"""Nastran's OP4 and OP2 files, whose records pyYeti reads."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._grids import Grids
from ._contents import ORIGIN, AboutPoint, Contents, Nodal, Results, Stored
from ._text import Unreadable, on_disk, optional_module

_SHAPES, _REACTIONS, _NORMAL_MODES = 7, 3, 2  # an OP2 header's table codes, and its analysis code


def read_op4(name: str, data: bytes, text: str | None) -> list[Stored]:
    """Return the matrices of a binary file, or of a text file's `text`."""
    if text is not None:
        # pyYeti stops at a blank line, and judges the exponent's letter by the first number alone.
        lines = [line.rstrip() for line in text.split("\n") if line.strip()]
        if not re.search(r"\.\d*[EeDd][+-]\d\d+$", lines[-1]):
            raise ValueError("it is truncated: the last line is not the end of a matrix")
        data = (re.sub(r"(?<=\d)[dD](?=[+-]\d)", "E", "\n".join(lines)) + "\n").encode()
    with (
        optional_module("pyyeti.nastran.op4", "nastran", f"the OP4 file {name}") as op4,
        on_disk(data) as path,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("error", "Premature end-of-file")
        warnings.filterwarnings("ignore", "Output4 file has matrix name")
        names, matrices, _, _ = op4.load(path, into="list", sparse=True)
    return [Stored(name, matrix, from_nastran=True) for name, matrix in zip(names, matrices, strict=True)]


def read_op2(name: str, data: bytes) -> Contents:
    order, size = "<" if data[0] else ">", max(data[:4])
    if not data.rstrip(b"\0").endswith((data[:4] + bytes(size) + data[:4]).rstrip(b"\0")):
        raise ValueError("it is truncated: it lacks its end mark")
    with (
        optional_module("pyyeti.nastran.op2", "nastran", f"the OP2 file {name}") as op2,
        on_disk(data) as path,
        op2.OP2(path) as file,
    ):
        contents = _Tables(file, order, size).contents()
        for key, matrices in file.rdop2mats(which="all", lower=True).items():
            contents.matrices += [Stored(key, matrix, from_nastran=True) for matrix in matrices]
    if not contents.results and not contents.matrices:
        raise Unreadable(
            "is a Nastran OP2 file with neither normal modes nor matrices. Give that of a SOL 103 run."
        )
    return contents


class _Tables:
    """The tables of an open OP2 file, as records of words."""

    def __init__(self, file: Any, order: str, size: int) -> None:
        self._file, self._order = file, order
        self._integer, self._real = np.dtype(f"{order}i{size}"), np.dtype(f"{order}f{size}")

    def _records(self, names: str) -> Iterator[tuple[Any, list[np.ndarray]]]:
        for table in self._file.dblist:
            if not table.dbtype and re.fullmatch(names, table.name):
                self._file.set_position(table.start)
                self._file.rdop2nt()
                records = iter(lambda: self._file.rdop2record("bytes"), None)
                yield table, [np.frombuffer(record, self._integer) for record in records]

    def _pairs(self, names: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each header of an output table with its data."""
        for _, records in self._records(names):
            yield from zip(records[::2], records[1::2], strict=True)

    def _reals(self, words: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(words).view(self._real).astype(float)

    def contents(self) -> Contents:
        sets: list[Results] = []
        for _, words in self._pairs("LAMA"):
            rows = self._reals(words).reshape(-1, 7)
            add_set(sets, Results("OP2", rows[:, 2], rows[:, 5]))
        for header, words in self._pairs(r"B?O(UGV?1|PHIG|QG1|QGV1)"):
            if header[0] // 10 == _NORMAL_MODES and header[1] in (_SHAPES, _REACTIONS) and header[9] == 8:
                rows, index = words.reshape(-1, 8), header[4] - 1
                values = self._reals(rows[:, 2:])
                values[rows[:, 1] != 1, 1:] = np.nan
                if results := set_with(sets, index, self._reals(header[5:6])[0]):
                    nodal = results.shapes if header[1] == _SHAPES else results.reactions
                    nodal[index] = Nodal(rows[:, 0] // 10, values)
        weights = [
            AboutPoint(self._reals(words[:36]).reshape(6, 6), str(header[2]) if header[2] > 0 else ORIGIN)
            for header, words in self._pairs("OGPWG")
        ]
        for results in sets:
            results.rigid_mass = only_table(weights)
        return Contents(results=sets, grids=self._grids(), wtmass=self._wtmass())

    def _grids(self) -> Grids:
        grids = Grids()
        numbering = [records[0].reshape(-1, 2) for _, records in self._records("EQEXINS?")]
        for table, (words, *_) in self._records("BGPDTS?"):
            if not table.trailer[1] or len(words) % table.trailer[1]:
                continue
            rows = words.reshape(table.trailer[1], -1)
            if rows.shape[1] == 4 and len(numbering) == 1:
                names, places = numbering[0][np.argsort(numbering[0][:, 1]), 0], self._reals(rows[:, 1:])
            elif rows[:, 6:].nbytes == 24 * len(rows):
                names, places = rows[:, 2], np.ascontiguousarray(rows[:, 6:]).view(f"{self._order}f8")
            else:
                continue
            grids.positions.update(zip(map(str, names), places, strict=True))
            grids.axes.update({str(name): np.full((3, 3), np.nan) for name in names[rows[:, 0] > 0]})
        return grids

    def _wtmass(self) -> float | None:
        size = self._real.itemsize
        for _, (words, *_) in self._records("PVT0?"):
            if found := re.search(rb"WTMA *SS", words.tobytes()):
                return float(self._reals(words[found.start() // size + 3 :][:1])[0])
        return None


def add_set(sets: list[Results], new: Results) -> None:
    """Add a table of eigenvalues. One that repeats or extends the last is the same solution."""
    if new.masses.any():  # some methods list eigenvalues for which they find no vector
        found = np.flatnonzero(new.masses)[-1] + 1
        new.squares, new.masses = new.squares[:found], new.masses[:found]
    old = sets[-1].squares if sets and not sets[-1].shapes else np.zeros(0)
    again = new.squares[: len(old)]
    if 0 < len(old) == len(again) and np.allclose(old, again, rtol=1e-5, atol=1e-7 * np.abs(old).max()):
        sets.pop()
    sets.append(new)


def set_with(sets: list[Results], index: int, square: float) -> Results | None:
    """Return the last set in which a mode has this eigenvalue."""
    having = (results for results in reversed(sets) if 0 <= index < len(results.squares))
    return next((each for each in having if np.isclose(each.squares[index], square, rtol=1e-5, atol=0)), None)


def only_table(weights: list[AboutPoint]) -> AboutPoint | None:
    """Return the weight table, unless there are several, as for superelements."""
    same = all(np.array_equal(table.values, weights[0].values) for table in weights)
    return weights[0] if weights and same else None
