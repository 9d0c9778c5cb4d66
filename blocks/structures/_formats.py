"""Tell a matrix file's format from its contents, and read NumPy, MATLAB and Matrix Market files."""

import gzip
import io
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core import FlexcraftError, ParameterError
from ._file_text import Stored, decoded, optional_module, require_whole_last_number, with_e_exponents
from ._nastran import read_dmig, read_op4

_OP4_STARTS = (b"\x18\0\0\0", b"\0\0\0\x18", b"\x30\0\0\0", b"\0\0\0\x30")  # the header record's length


def read_file(path: Path) -> list[Stored]:
    """Return every matrix in a file."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ParameterError(f"Cannot open {path}: {error.strerror}.") from None
    kind = "gzip"
    try:
        kind, read = _reader(path, data)
        return read()
    except FlexcraftError:
        raise
    except Exception as error:  # the libraries meet a damaged file with errors of every type
        raise ParameterError(
            f"{path} is not a whole {kind} file: {str(error).rstrip('.') or type(error).__name__}. "
            "It is truncated or damaged; mend it or export it again."
        ) from error


def _reader(path: Path, data: bytes) -> tuple[str, Callable[[], list[Stored]]]:
    suffix, name = path.suffix.lower(), path.stem
    if not data.strip():
        raise ParameterError(f"{path} is empty. Export it again.")
    if data.startswith(b"\x1f\x8b"):
        return "Matrix Market", partial(_read_market, Path(name).stem, decoded(gzip.decompress(data)) or "")
    if data.startswith((b"\x93NUMPY", b"PK")):
        return "NumPy", partial(_read_numpy, name, data)
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        return "MATLAB v7.3", partial(_read_hdf5, path)
    text = decoded(data)
    if data.startswith(b"MATLAB") or (suffix == ".mat" and text is None):
        return "MATLAB", partial(_read_matlab, data)
    if data.startswith(_OP4_STARTS):
        return "OP4", partial(read_op4, path, None)
    if text is not None:
        if re.match(r"\s*%%MatrixMarket", text, re.IGNORECASE):
            return "Matrix Market", partial(_read_market, name, text)
        if re.search(r"^\s*DMIG", text, re.IGNORECASE | re.MULTILINE):
            return "DMIG", partial(read_dmig, path, text)
        if re.match(r"\s*\d+ +-?\d+ +\d+ +[1-4]\s*[A-Za-z]", text):
            return "OP4", partial(read_op4, path, text)
    raise ParameterError(
        f"{path} is not a NumPy, MATLAB, Matrix Market, OP4 or DMIG file, or its start is damaged: "
        f"it begins with {data[:24]!r}."
    )


def _numeric(values: Mapping[str, Any], prefix: str = "") -> Iterator[Stored]:
    """Yield the numeric variables, with those inside structs under dotted names."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _numeric(value, f"{prefix}{name}.")
        elif hasattr(value, "tocsr"):
            yield Stored(prefix + name, value)
        elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            yield from _numeric({key: value.flat[0][key] for key in value.dtype.names}, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
            yield Stored(prefix + name, value)


def _read_numpy(name: str, data: bytes) -> list[Stored]:
    from scipy.sparse import load_npz

    content = np.load(io.BytesIO(data), allow_pickle=False)
    if isinstance(content, np.ndarray):
        return list(_numeric({name: content}))
    if {"format", "shape", "data"} <= set(content):
        return [Stored(name, load_npz(io.BytesIO(data)))]
    arrays = {}
    for key in content:
        with content.zip.open(f"{key}.npy") as member:
            if b"'|O'" not in member.read(128):  # pickled objects could run code
                arrays[key] = content[key]
    if content and not arrays:
        raise ValueError("it holds only pickled objects; save sparse matrices by scipy.sparse.save_npz")
    return list(_numeric(arrays))


def _read_matlab(data: bytes) -> list[Stored]:
    from scipy.io import loadmat

    variables = loadmat(io.BytesIO(data), spmatrix=False)
    return list(_numeric({k: v for k, v in variables.items() if not k.startswith("__")}))


def _read_hdf5(path: Path) -> list[Stored]:
    from scipy.sparse import csc_array

    h5py = optional_module("h5py", "matlab", f"the MATLAB v7.3 file {path}")

    def numbers(dataset: Any) -> np.ndarray:
        array = np.asarray(dataset[()])
        return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array

    def variable(item: Any) -> Any:
        if "MATLAB_sparse" in item.attrs:
            starts = item["jc"][()].astype(np.int64)
            shape = (int(item.attrs["MATLAB_sparse"]), len(starts) - 1)
            if "data" not in item:
                return csc_array(shape)
            return csc_array((numbers(item["data"]), item["ir"][()].astype(np.int64), starts), shape=shape)
        if isinstance(item, h5py.Group):
            return {name: variable(member) for name, member in item.items() if not name.startswith("#")}
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return None
        # MATLAB stores by columns, and an empty array as its dimensions.
        return np.zeros((0, 0)) if item.attrs.get("MATLAB_empty") else numbers(item).T

    with h5py.File(path, "r") as file:
        return list(_numeric(variable(file)))


def _read_market(name: str, text: str) -> list[Stored]:
    from scipy.io import mmread

    require_whole_last_number(text)
    banner, _, rest = text.lstrip().partition("\n")
    kinds = banner.lower().split()[1:]
    if "pattern" in kinds:
        raise ValueError("it holds only the places of the entries, and no values")
    body = with_e_exponents(re.sub(r"%.*", "", rest)).replace("\t", " ")
    lines = [line for line in map(str.strip, body.split("\n")) if line]
    # SciPy reads a number up to its first strange character, so 1,5 would pass as 1.
    number = r"[+-]?\d+" if "integer" in kinds else r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
    entry = re.compile(
        r"\d+ +\d+ +" * ("coordinate" in kinds) + number + f" +{number}" * ("complex" in kinds)
    )
    for line in lines[1:]:
        if not entry.fullmatch(line):
            raise ValueError(f"cannot read the entry {line!r}")
    clean = "\n".join([" ".join(["%%MatrixMarket", *kinds]), *lines, ""])
    matrix: Any = mmread(io.StringIO(re.sub(r"(?<=\s)\+", "", clean)), spmatrix=False)
    if "coordinate" in kinds and "general" not in kinds:
        upper = {tuple(sorted(map(int, line.split()[:2]))) for line in lines[1:]}
        if len(upper) < len(lines) - 1:
            raise ValueError("it is marked symmetric but gives an entry twice; mark it general")
    return [Stored(name, matrix)]
