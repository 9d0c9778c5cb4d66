"""Tell a file's format from its contents."""

import gzip
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

from ....core import FlexcraftError, ParameterError
from ._abaqus import read_dat, read_deck, read_dof, read_entries
from ._arrays import read_ansys_mapping, read_hdf5, read_market, read_matlab, read_numpy
from ._bulk import read_bulk
from ._contents import Contents, Stored
from ._f06 import read_f06
from ._modal_table import modal_table
from ._nastran import read_op2, read_op4
from ._tables import Table, plain_matrix
from ._text import NUMBER, Unreadable, decoded
from ._universal import read_universal

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_Reader: TypeAlias = tuple[str, Callable[[], Contents | list[Stored]]]

_OP4_STARTS = (b"\x18\0\0\0", b"\0\0\0\x18", b"\x30\0\0\0", b"\0\0\0\x30")  # the header record's length
_OP2_START = re.compile(rb"(\x04\0\0\0|\0\0\0\x04).{4}\1|(\x08\0\0\0|\0\0\0\x08).{8}\2", re.DOTALL)
_CALCULIX_MATRICES = (".sti", ".mas")

_ANSYS = "Export the matrices by *EXPORT in MMF format, and the mapping file by HBMAT."
_ABAQUS = "Use *MATRIX GENERATE and *MATRIX OUTPUT, or give the .dat file of a *FREQUENCY step."
_NOT_READ = {
    ".xlsx .xlsm .xlsb .xls .ods .numbers": "a spreadsheet. Save the sheet as CSV.",
    ".pdf .docx .doc": "a document. Copy its modal table into a CSV file.",
    ".zip .7z .tar .tgz .rar .bz2 .xz": "an archive. Unpack it.",
    ".rst .full .mode .sub .emat .db .cdb": f"an Ansys model or result file. {_ANSYS}",
    ".hb .rsa .rua .matrix": f"a Harwell-Boeing matrix. Export it as Matrix Market. In Ansys: {_ANSYS}",
    ".odb .sim .cae .fil .sup": f"an Abaqus database. {_ABAQUS}",
    ".frd .eig": "a CalculiX result file. Give the .dat file, or the matrices from SOLVER=MATRIXSTORAGE.",
    ".xdb .master .dball .f04": "a Nastran database or log. Give the run's F06, OP2 or OP4 file.",
    ".mnf": "an Adams modal neutral file. Export the Craig-Bampton matrices as OP4.",
    ".h3d": "an OptiStruct H3D file. Export OP2 results, or the matrices as DMIG.",
    ".step .stp .iges .igs .stl": "a CAD model. Give the matrices or modes of its finite-element model.",
}


def read_each(path: Paths) -> dict[str, Contents]:
    """Return the contents of each file, by its path."""
    paths = list(path) if isinstance(path, list | tuple) else [path]
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise ParameterError(
            "path must be a file's path, or a list of them. For arrays, use Structure(M, K)."
        )
    return {str(each): _read_file(Path(str(each)).expanduser()) for each in paths}


def joined(files: dict[str, Contents]) -> tuple[str, Contents]:
    """Return the names of some files of one model, and all that they hold."""
    whole = Contents()
    for path, part in files.items():
        if whole.labels and part.labels and whole.labels != part.labels:
            raise ParameterError(
                f"{path} lists other coordinates than a file before it. Give one model's files."
            )
        whole.matrices += part.matrices
        whole.results += part.results
        whole.labels, whole.points = whole.labels or part.labels, sorted({*whole.points, *part.points})
        whole.wtmass = whole.wtmass or part.wtmass
        whole.grids.update(part.grids)
    whole.matrices = _numbered(whole.matrices)
    return ", ".join(files), whole


def _numbered(matrices: list[Stored]) -> list[Stored]:
    """Tell matrices of one name apart, as kaa#1 and kaa#2."""
    totals, seen = Counter(matrix.name for matrix in matrices), Counter[str]()
    numbered = []
    for matrix in matrices:
        seen[matrix.name] += 1
        repeated = totals[matrix.name] > 1
        numbered.append(matrix._replace(name=f"{matrix.name}#{seen[matrix.name]}") if repeated else matrix)
    return numbered


def _read_file(path: Path) -> Contents:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ParameterError(f"Cannot open {path}: {error.strerror}.") from None
    kind, inner = "gzip", path
    try:
        if data.startswith(b"\x1f\x8b"):
            data, inner = (
                gzip.decompress(data),
                path.with_suffix("") if path.suffix.lower() == ".gz" else path,
            )
        kind, read = _reader(inner, data)
        found = read()
    except FlexcraftError:
        raise
    except Unreadable as error:
        raise ParameterError(f"{path} {error}") from None
    except MemoryError:
        raise ParameterError(f"{path} does not fit in memory. Export a reduced model.") from None
    except Exception as error:  # the libraries meet a damaged file with errors of every type
        raise ParameterError(
            f"{path} is not a whole {kind} file: {str(error).rstrip('.') or type(error).__name__}. "
            "It is truncated or damaged; mend it or export it again."
        ) from error
    contents = found if isinstance(found, Contents) else Contents(matrices=found)
    contents.kind = kind
    return contents


def _reader(path: Path, data: bytes) -> _Reader:
    suffix = path.suffix.lower()
    if not data.strip():
        raise Unreadable("is empty. Export it again.")
    text = decoded(data)
    if reader := _binary_reader(path, data, text) or (text is not None and _text_reader(path, text)):
        return reader
    if data.startswith(b"\xd0\xcf\x11\xe0") or (
        data.startswith(b"PK") and re.search(rb"xl/|spreadsheet", data)
    ):
        suffix = ".xls"
    elif text and re.match(r".*\n( +\d+){4,5} *\n[RCP][SUHZR][AE] ", text, re.IGNORECASE):
        suffix = ".hb"
    for suffixes, what in _NOT_READ.items():
        if suffix in suffixes.split():
            raise Unreadable(f"is not read, as it is {what}")
    if text and "$EIGENVALUE" in text:
        raise Unreadable(
            "is a Nastran punch file of results, which is not read. Give the run's F06 or OP2 file."
        )
    return "table", lambda: _read_table(path, data, text)


def _binary_reader(path: Path, data: bytes, text: str | None) -> _Reader | None:
    if data.startswith(b"\x93NUMPY") or (
        data.startswith(b"PK") and (b".npy" in data or path.suffix == ".npz")
    ):
        return "NumPy", lambda: read_numpy(path.stem, data)
    if data.startswith(b"MATLAB 7.3") or b"\x89HDF" in (data[:4], data[512:516]):
        return "MATLAB v7.3", lambda: read_hdf5(str(path), data)
    if data.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and text is None):
        return "MATLAB", lambda: read_matlab(data)
    if data.startswith(_OP4_STARTS):
        return "Nastran OP4", lambda: read_op4(str(path), data, None)
    if _OP2_START.match(data):
        return "Nastran OP2", lambda: read_op2(str(path), data)
    return None


def _text_reader(path: Path, text: str) -> _Reader | None:
    suffix = path.suffix.lower()

    def has(pattern: str, within: int | None = None) -> bool:
        return bool(re.search(pattern, text[:within], re.IGNORECASE | re.MULTILINE))

    if has("%%MatrixMarket", 1000):
        return "Matrix Market", lambda: read_market(path.stem, text)
    if has(r"\A\s*\d+ +-?\d+ +\d+ +[1-4] *[A-Z](?![+-]\d)", 1000):
        return "Nastran OP4", lambda: read_op4(str(path), b"", text)
    if has(r"\A\s*-1[ \t]*\n\s*\d+b?\s", 1000) and has(r"^ *-1 *\n *(15|18|55|58|82|151|164|24\d\d)b?\s"):
        return "universal", lambda: read_universal(text)
    if has(r"\A\s*Matrix\s+Eqn\s+Node\s+DOF", 1000):
        return "Ansys mapping", lambda: read_ansys_mapping(text)
    if suffix == ".dof":
        return "CalculiX coordinate list", lambda: read_dof(text)
    if _lists_entries(suffix, text):
        name = path.name if suffix in _CALCULIX_MATRICES else path.stem
        return "Abaqus or CalculiX matrix", lambda: read_entries(name, text)
    if suffix == ".f06" or has(r"^[^$*\n]*(N +A +S +T +R +A +N|R +E +A +L +E +I +G +E +N +V)", 100_000):
        return "Nastran F06", lambda: read_f06(text)
    if has(r"E I G E N V A L U E +O U T P U T|^ *S T E P +\d"):
        return "Abaqus or CalculiX result", lambda: read_dat(text)
    if has(r"^[ \t]*\*(NODE|USER ELEMENT|INCLUDE)[ \t]*(,|$)"):
        return "Abaqus or CalculiX input", lambda: read_deck(path, text)
    if has(r"^[ \t]*DMIG|^(GRID|EXTRN|SEBULK)[ \t*,]+\d|^BEGIN +(BULK|SUPER)|^INCLUDE\s*'"):
        return "Nastran bulk data", lambda: read_bulk(path, text)
    return None


def _lists_entries(suffix: str, text: str) -> bool:
    """Tell a list of a sparse matrix's entries from a table of three or five columns."""
    lines = [line for line in text[:4000].split("\n") if line.strip() and line.strip()[0] not in "*#%"][:40]
    entry = re.compile(rf"\s*((?:-?\d+(?:\s*,\s*|\s+)){{2}}){{1,2}}({NUMBER})\s*,?\s*")
    found = [entry.fullmatch(line) for line in lines[:-1] or lines]
    if suffix in (".mtx", *_CALCULIX_MATRICES):
        return bool(found and found[0])
    # Whole-numbered places, the first on the diagonal, beside values that all have a point.
    cells = re.split(r"[\s,]+", lines[0].strip())[:-1] if lines else []
    diagonal = cells[: len(cells) // 2] == cells[len(cells) // 2 :]
    return len(lines) > 5 and diagonal and all(each and "." in each[2] for each in found)


def _read_table(path: Path, data: bytes, text: str | None) -> Contents:
    if text is not None:
        table = Table(text)
        if results := modal_table(table):
            return Contents(results=[results])
        if matrix := plain_matrix(path.stem, table):
            return Contents(matrices=[matrix])
    raise Unreadable(
        "is not a NumPy, MATLAB, Matrix Market, Nastran, Abaqus, CalculiX or universal file, nor a table "
        f"of numbers, or its start is damaged: it begins with {data[:24]!r}."
    )
