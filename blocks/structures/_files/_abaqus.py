"""Abaqus and CalculiX: input decks, matrices, and the printed results of a frequency step."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._effective_mass import rigid_mass
from .._grids import Grids
from ._contents import ORIGIN, AboutPoint, Contents, Label, Nodal, Results, Stored
from ._text import (
    Unreadable,
    decoded,
    fortran_number,
    numbers_in,
    require_whole_last_number,
    with_e_exponents,
)

# The start of an element's type: its nodes, and how many of them are corners.
_SOLIDS = {
    "C3D4": (4, 4),
    "C3D10": (10, 4),
    "C3D6": (6, 6),
    "C3D15": (15, 6),
    "C3D8": (8, 8),
    "C3D20": (20, 8),
}
_FACES = {
    "S3": (3, 3),
    "S4": (4, 4),
    "S6": (6, 3),
    "S8": (8, 4),
    "B31": (2, 2),
    "B33": (2, 2),
    "T3D2": (2, 2),
}


def _keywords(path: Path, text: str, depth: int = 0) -> Iterator[tuple[str, dict[str, str], list[str]]]:
    """Yield each keyword with its parameters and the lines after it, comments included."""
    for block in re.split(r"(?m)^[ \t]*\*(?=[A-Za-z])", _with_includes(path, text, depth))[1:]:
        head, *lines = block.split("\n")
        name, *parameters = "".join(head.upper().split()).split(",")
        yield (
            name,
            dict(each.partition("=")[::2] for each in parameters),
            [*filter(None, map(str.strip, lines))],
        )


def _with_includes(path: Path, text: str, depth: int) -> str:
    def included(found: re.Match[str]) -> str:
        other = path.parent / found[1].strip().strip('"').replace("\\", "/")
        if depth > 10 or not other.is_file():
            raise Unreadable(f"includes {other}, which is missing or includes itself. Mend that line.")
        return _with_includes(other, decoded(other.read_bytes()) or "", depth + 1)

    return re.sub(r"(?im)^[ \t]*\*INCLUDE\s*,\s*INPUT\s*=(.*)$", included, text)


def _rows(lines: list[str]) -> list[list[str]]:
    return [[cell.strip() for cell in line.rstrip(",").split(",")] for line in lines if line[:2] != "**"]


def read_deck(path: Path, text: str) -> Contents:
    """Return the nodes, node sets and element edges of a deck, and the matrices of its user elements."""
    grids, labels, instances = Grids(), [], 0
    parts: dict[str, list[tuple[list[Label], np.ndarray]]] = defaultdict(list)
    for name, options, lines in _keywords(path, text):
        rows = _rows(lines)
        instances += name == "INSTANCE"
        if (
            (name == "INSTANCE" and (rows or instances > 1))
            or name in ("TRANSFORM", "NMAP", "NGEN")
            or (name == "SYSTEM" and rows)
        ):
            raise Unreadable(
                f"places or turns nodes by *{name}, which is not read. Write the deck flat, without parts "
                "and assemblies, or leave it out and give the root's positions."
            )
        if name == "NODE":
            if options.get("SYSTEM", "R") != "R" or "INPUT" in options:
                raise Unreadable("gives nodes in polar axes or by INPUT=. List them as x, y, z.")
            for node, *place in rows:
                grids.positions[str(int(node))] = np.array(
                    [fortran_number(x or "0") for x in [*place, "", "", ""][:3]]
                )
            if "NSET" in options:
                grids.sets.setdefault(options["NSET"], []).extend(str(int(row[0])) for row in rows)
        elif name == "NSET":
            members = _set_members(rows, grids.sets, generated="GENERATE" in options)
            grids.sets[options["NSET"]] = list(
                dict.fromkeys([*grids.sets.get(options["NSET"], []), *members])
            )
        elif name == "ELEMENT":
            _add_elements(grids, options.get("TYPE", ""), [cell for row in rows for cell in row])
        elif name == "USERELEMENT":
            labels = _element_labels(int(options["NODES"]), lines)
        elif name == "MATRIX" and labels and "INPUT" not in options:
            values = [fortran_number(cell) for row in rows for cell in row]
            parts[options["TYPE"].lower().replace("viscous", "")].append(
                (labels, _filled(values, len(labels)))
            )
    if parts and not text.endswith(","):
        require_whole_last_number(text.replace(",\n", "\n"))
    return Contents(matrices=[_assembled(name, each) for name, each in parts.items()], grids=grids)


def _set_members(rows: list[list[str]], sets: dict[str, list[str]], *, generated: bool) -> list[str]:
    if generated:
        spans = ([*map(int, row), 1] for row in rows)
        return [str(node) for first, last, step, *_ in spans for node in range(first, last + 1, step)]
    cells = (cell.upper() for row in rows for cell in row if cell)
    return [node for cell in cells for node in sets.get(cell) or [cell.rpartition(".")[2]]]


def _add_elements(grids: Grids, kind: str, cells: list[str]) -> None:
    for start, (nodes, corners) in (_SOLIDS | _FACES).items():
        if re.fullmatch(rf"{start}(\D.*)?", kind):
            for first in range(1, len(cells) - nodes + 1, nodes + 1):
                grids.add_element(cells[first : first + corners], solid=start in _SOLIDS)


def _element_labels(count: int, lines: list[str]) -> list[Label]:
    """Return a user element's coordinates. Each line gives those of one node and of all that follow."""
    comments = " ".join(line[2:] for line in lines if re.fullmatch(r"\*\*[\d\s,-]+", line))
    nodes = [int(node) for node in re.findall(r"-?\d+", comments)] or list(range(1, count + 1))
    if len(nodes) != count:
        raise ValueError(f"its user element lists {len(nodes)} of {count} nodes")
    first, *later = ([int(cell) for cell in row] for row in _rows(lines))
    changes = {place: parts for place, *parts in later}
    labels, parts = [], first
    for place, node in enumerate(nodes, 1):
        parts = changes.get(place, parts)
        labels += [(node, part) for part in parts]
    return labels


def _filled(values: list[float], size: int) -> np.ndarray:
    if len(values) == size * size:
        return np.reshape(values, (size, size)).T
    if 2 * len(values) != size * (size + 1):
        raise ValueError(f"a matrix of {size} coordinates has {len(values)} entries")
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = values
    return matrix + np.tril(matrix, -1).T


def _assembled(name: str, parts: list[tuple[list[Label], np.ndarray]]) -> Stored:
    entries = [
        np.column_stack(
            [np.repeat(labels, len(labels), axis=0), np.tile(labels, (len(labels), 1)), matrix.ravel()]
        )
        for labels, matrix in parts
    ]
    return _labelled(name, np.vstack(entries))


def _labelled(name: str, entries: np.ndarray) -> Stored:
    """Return the matrix of rows of node, component, node, component, value. Repeated entries add."""
    from scipy.sparse import coo_array

    ends = entries[:, :4].astype(np.int64).reshape(-1, 2)
    keys, indices = np.unique(ends[:, 0] * 1024 + ends[:, 1], return_inverse=True)
    labels = [divmod(int(key), 1024) for key in keys]
    matrix = coo_array((entries[:, 4], (indices[::2], indices[1::2])), shape=(len(keys), len(keys)))
    return Stored(name, matrix.tocsr().tocoo(), labels, labels)


def read_entries(name: str, text: str) -> list[Stored]:
    """Return the symmetric matrix of lines of row, column, value. Abaqus gives nodes and components."""
    from scipy.sparse import coo_array, triu

    require_whole_last_number(text)
    plain = with_e_exponents(text) if re.search("[dD]", text) else text
    entries = np.loadtxt(io.StringIO(plain.replace(",", " ")), comments=["*", "#", "%"], ndmin=2)
    places = entries[:, :-1]
    if entries.shape[1] not in (3, 5) or np.any(places % 1) or places[:, -1].min() < 1:
        raise ValueError("its lines are not a row and a column, counted from 1, and a value")
    if entries.shape[1] == 5:
        stored = _labelled(name, entries)._replace(ends_file=True)
    else:
        size = int(places.max())
        stored = Stored(name, coo_array((entries[:, 2], places.T.astype(int) - 1), shape=(size, size)))
    matrix = stored.values
    if matrix.tocsr().nnz < len(entries):
        raise ValueError("it gives an entry twice")
    # Abaqus takes its internal nodes first, so its one triangle need not be one in our order.
    given = coo_array((np.ones(matrix.nnz), matrix.coords), shape=matrix.shape)
    if not triu(given.multiply(given.T), 1).nnz:
        matrix = (matrix + triu(matrix, 1).T + triu(matrix.T, 1)).tocoo()
    return [stored._replace(values=matrix)]


def read_dof(text: str) -> Contents:
    """Return CalculiX's node.direction of each row."""
    return Contents(
        labels=[(int(node), int(part)) for node, part in (word.split(".") for word in text.split())]
    )


def read_dat(text: str) -> Contents:
    """Return the modes of each frequency step."""
    program = "Abaqus" if "GENERALIZED" in text.upper() else "CalculiX"
    sets: list[Results] = []
    mode = None
    for title, rows in _printed_tables(text):
        if title == "EIGENVALUEOUTPUT":
            table, mode = _by_mode(rows, 5), None
            masses = table[:, 4] if program == "Abaqus" else np.ones(len(table))
            sets.append(Results(program, table[:, 1], masses))
        elif not sets:
            continue
        elif title == "PARTICIPATIONFACTORS":
            factors = _by_mode(rows, 7)[:, 1:7]
            if len(factors) != len(sets[-1].squares):
                raise ValueError("its participation factors end early")
            sets[-1].participation = AboutPoint(factors * np.sqrt(sets[-1].masses)[:, None], ORIGIN)
        elif title.startswith("EIGENVALUENUMBER"):
            mode = int(title.removeprefix("EIGENVALUENUMBER")) - 1
        elif title.startswith(("STEP", "INCREMENT", "PARTICIPATIONFACTORSFOR")):
            mode = None
        elif mode is not None and title.startswith("DISPLACEMENTS("):
            _add_shape(sets[-1], mode, rows)
    for results in sets:
        results.rigid_mass = _printed_mass(text)
    if not sets:
        raise Unreadable("is a result file with no eigenvalues. Give that of a *FREQUENCY step.")
    return Contents(results=sets)


def _printed_tables(text: str) -> list[tuple[str, list[list[float]]]]:
    """Return each title, without its spaces, with the rows of numbers below it."""
    tables: list[tuple[str, list[list[float]]]] = [("", [])]
    for line in text.split("\n"):
        if re.match(r"\s*([A-Z] ){3}[A-Z]\b|.*\bfor set\b|\s*INCREMENT\b|\s*THE FOLLOWING", line):
            tables.append(("".join(line.upper().split()), []))
        elif row := numbers_in(re.sub(r"\sL\s*$", "", line)):  # L marks a node's own axes
            tables[-1][1].append(row)
    return tables


def _by_mode(rows: list[list[float]], width: int) -> np.ndarray:
    for number, row in enumerate(rows, 1):
        if len(row) < width or row[0] != number:
            raise ValueError(f"the line of mode {number} is missing or short")
    if not rows:
        raise ValueError("a table of modes is empty")
    return np.array([row[:width] for row in rows])


def _add_shape(results: Results, mode: int, rows: list[list[float]]) -> None:
    if any(len(row) not in (4, 7) for row in rows):
        raise ValueError(f"a line of the shape of mode {mode + 1} is short")
    known = results.shapes.get(mode, Nodal.of({}))
    before = dict(zip(known.nodes.tolist(), known.values.tolist(), strict=True))
    results.shapes[mode] = Nodal.of(before | {int(row[0]): row[1:] for row in rows})


def _printed_mass(text: str) -> AboutPoint | None:
    """Return the mass matrix from CalculiX's EMAS output, if that is of one set."""
    titles = (r"total mass", r"center of gravity", r"total mass moment of inertia \(\S+\)")
    found = [dict(re.findall(rf"(?m)^\s*{title} for set (\S+).*\s+(.+)", text)) for title in titles]
    if any(len(by_set) != 1 for by_set in found):
        return None
    (mass,), center, spread = (np.array(numbers_in(*by_set.values())) for by_set in found)
    spread = spread[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]  # what it calls moments of inertia are ∫ x y dm
    return AboutPoint(rigid_mass(mass, mass * center, np.trace(spread) * np.eye(3) - spread), ORIGIN)
