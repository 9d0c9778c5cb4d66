"""The printed results of a Nastran normal-modes run."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ._bulk import cards_in, model_of
from ._contents import ORIGIN, AboutPoint, Contents, Nodal, Results
from ._nastran import add_set, only_table, set_with
from ._text import NUMBER, Unreadable, fortran_number, numbers_in

_TITLES = re.compile(
    r"^0?(REALEIGENVALUES|OUTPUTFROMGRIDPOINTWEIGHTGENERATOR|SORTEDBULKDATAECHO|MODALPARTICIPATIONFACTORS"
    r"|MODALEFFECTIVEMASS|A-SETRIGIDBODYMASSMATRIX|FORCESOFSINGLE-POINTCONSTRAINT)$|(REALEIGENVECTOR)NO\.(\d+)"
)
_OTHER_TITLE = re.compile(r"^1\s.*PAGE|\bPAGE +\d+\s*$|( [A-Z]){6}|MODAL EFFECTIVE|MESSAGE|END OF JOB")


class _Section(NamedTuple):
    """The lines under a title, to the end of its page."""

    title: str
    mode: int  # from 0, where the title numbers one
    square: float  # the eigenvalue above the title
    lines: list[str]


def read_f06(text: str) -> Contents:
    if "FATAL MESSAGE" in text:
        raise Unreadable("is the F06 file of a Nastran run that stopped with a FATAL MESSAGE. Mend that run.")
    sections = list(_sections(text))
    echo = [line for each in sections if each.title == "SORTEDBULKDATAECHO" for line in each.lines]
    contents = model_of(cards_in(found[1] for line in echo if (found := re.match(r" *\d+- {8}(.*)", line))))
    # The case control's value, which is echoed first, overrides the bulk data's.
    if found := re.search(rf"(?im)^[^$\n]*PARAM[\s,]+WTMASS[\s,]+({NUMBER})", text):
        contents.wtmass = fortran_number(found[1])
    weights = [_weight_table(each.lines) for each in sections if each.title.startswith("OUTPUTFROM")]
    sets = contents.results
    for title, group in _continued(sections):
        if title == "REALEIGENVALUES":
            rows = _mode_rows(group, 7)
            add_set(sets, Results("F06", rows[:, 2], rows[:, 5], rigid_mass=only_table(weights)))
        elif title == "REALEIGENVECTOR" and (results := set_with(sets, group[0].mode, group[0].square)):
            results.shapes[group[0].mode] = _nodal(group)
        elif title == "FORCESOFSINGLE-POINTCONSTRAINT" and sets:
            waiting = (k for k in range(len(sets[-1].squares)) if k not in sets[-1].reactions)
            if (
                index := next((k for k in waiting if set_with(sets[-1:], k, group[0].square)), None)
            ) is not None:
                sets[-1].reactions[index] = _nodal(group)
        elif title.startswith("MODAL") and sets:
            _add_participation(sets[-1], title, _mode_rows(group, 8), _reference_point(text, weights))
        elif title.startswith("A-SET") and sets:
            sets[-1].moving_mass = float(np.diag(_starred_matrix(group[0].lines))[:3].max())
    if not sets:
        raise Unreadable(
            "is a Nastran F06 file with no table of real eigenvalues. Give that of a SOL 103 run."
        )
    if "ENDOFJOB" not in re.sub(r"\s", "", text[-20000:]):
        raise ValueError("it lacks the line END OF JOB")
    return contents


def _sections(text: str) -> Iterator[_Section]:
    square = np.nan
    lines: list[str] = []
    for line in text.split("\n"):
        if found := re.match(rf"\s*EIGENVALUE\s*=\s*({NUMBER})", line):
            square = fortran_number(found[1])
        if title := _TITLES.search("".join(line.split())):
            lines = []
            yield _Section(title[1] or title[2], int(title[3] or 0) - 1, square, lines)
        elif _OTHER_TITLE.search(line):
            lines = []
            square = np.nan if "PAGE" in line else square
        else:
            lines.append(line)


def _numbered_rows(lines: list[str]) -> list[list[str]]:
    return [
        words for words in map(str.split, lines) if len(words) > 2 and words[0].isdigit() and int(words[0])
    ]


def _continued(sections: list[_Section]) -> Iterator[tuple[str, list[_Section]]]:
    """Yield each table with its pages. A page continues a table if its numbering of rows goes on."""
    group: list[_Section] = []
    last = 0
    for section in sections:
        rows = _numbered_rows(section.lines)
        same = bool(group) and section[:2] == group[-1][:2] and str(section.square) == str(group[-1].square)
        if group and not (same and rows and int(rows[0][0]) > last):
            yield group[0].title, group
            group = []
        group.append(section)
        last = int(rows[-1][0]) if rows else last
    if group:
        yield group[0].title, group


def _mode_rows(group: list[_Section], width: int) -> np.ndarray:
    rows = [row for section in group for row in _numbered_rows(section.lines)]
    for number, row in enumerate(rows, 1):
        if len(row) != width or int(row[0]) != number:
            raise ValueError(f"the line {' '.join(row)!r} is not that of mode {number}")
    return np.reshape([[fortran_number(word) for word in row] for row in rows], (-1, width))


def _nodal(group: list[_Section]) -> Nodal:
    rows: dict[int, list[float]] = {}
    for point, kind, *words in (row for section in group for row in _numbered_rows(section.lines)):
        values = [fortran_number(word) for word in words]
        if kind != "G":  # a line holds up to six scalar points in a row
            rows.update({int(point) + k: [value] for k, value in enumerate(values)})
        elif len(values) == 6:
            rows[int(point)] = values
        else:
            raise ValueError(f"grid {point} has {len(values)} values in place of six")
    return Nodal.of(rows)


def _starred_matrix(lines: list[str]) -> np.ndarray:
    rows = (numbers_in(line.replace("*", " ")) for line in lines if "*" in line)
    return np.reshape([row for row in rows if row and len(row) == 6][:6], (6, 6))


def _weight_table(lines: list[str]) -> AboutPoint:
    found = re.search(r"REFERENCE\s+POINT\s*=\s*(\d+)", "\n".join(lines))
    return AboutPoint(_starred_matrix(lines), found and (found[1] if int(found[1]) else ORIGIN))


def _reference_point(text: str, weights: list[AboutPoint]) -> str | None:
    """Return the grid that MEFFMASS turns about."""
    found = re.search(r"TOTAL EFFECTIVE MASS FRACTION\s+[^\n]*REFERENCE[A-Z =]*(\d+)", text)
    found = found or re.search(r"(?m)^[^$\n]*MEFFMASS\s*\([^)]*GRID\s*=\s*(\d+)", text)
    if found:
        return found[1] if int(found[1]) else ORIGIN
    # Versions differ in whether it is then the origin or the weight table's point.
    return ORIGIN if all(table.point == ORIGIN for table in weights) else None


def _add_participation(results: Results, title: str, rows: np.ndarray, point: str | None) -> None:
    """Take the factors, which are per unit of generalized mass. Effective masses then settle their size."""
    if len(rows) != len(results.squares):
        return
    if title == "MODALPARTICIPATIONFACTORS":
        results.participation = AboutPoint(rows[:, 2:] * np.sqrt(results.masses)[:, None], point)
    elif results.participation is not None:
        signs = np.sign(results.participation.values)
        results.participation = AboutPoint(signs * np.sqrt(np.abs(rows[:, 2:])), point)
