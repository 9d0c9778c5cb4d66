"""NumPy, MATLAB and Matrix Market files, and Ansys's map of equations to nodes."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._contents import Contents, Stored
from ._text import Unreadable, optional_module, require_whole_last_number, with_e_exponents

_ANSYS_COMPONENTS = {name: k for k, name in enumerate(["UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"], 1)}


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


def read_numpy(name: str, data: bytes) -> list[Stored]:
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


def read_matlab(data: bytes) -> list[Stored]:
    from scipy.io import loadmat

    variables = loadmat(io.BytesIO(data), spmatrix=False)
    return list(_numeric({k: v for k, v in variables.items() if not k.startswith("__")}))


def read_hdf5(name: str, data: bytes) -> list[Stored]:
    with (
        optional_module("h5py", "matlab", f"the MATLAB v7.3 file {name}") as h5py,
        h5py.File(io.BytesIO(data), "r") as file,
    ):
        if "NASTRAN" in file:
            raise Unreadable("is a Nastran HDF5 result, which is not read. Give the run's F06 or OP2 file.")
        return list(_numeric(_hdf5_variable(file)))


def _hdf5_numbers(dataset: Any) -> np.ndarray:
    array = np.asarray(dataset[()])
    return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array


def _hdf5_variable(item: Any) -> Any:
    from scipy.sparse import csc_array

    if "MATLAB_sparse" in item.attrs:
        starts = item["jc"][()].astype(np.int64)
        shape = (int(item.attrs["MATLAB_sparse"]), len(starts) - 1)
        if "data" not in item:
            return csc_array(shape)
        return csc_array((_hdf5_numbers(item["data"]), item["ir"][()].astype(np.int64), starts), shape=shape)
    if isinstance(item, Mapping):
        return {name: _hdf5_variable(member) for name, member in item.items() if not name.startswith("#")}
    if item.attrs.get("MATLAB_class") in (b"char", "char"):
        return None
    # MATLAB stores by columns, and an empty array as its dimensions.
    return np.zeros((0, 0)) if item.attrs.get("MATLAB_empty") else _hdf5_numbers(item).T


def read_market(name: str, text: str) -> list[Stored]:
    from scipy.io import mmread

    require_whole_last_number(text)
    banner, _, rest = text.lstrip().partition("\n")
    kinds = banner.lower().split()[1:]
    if "pattern" in kinds:
        raise Unreadable("holds only the places of the entries. Export their values too.")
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
    if "coordinate" in kinds and "general" not in kinds and matrix.tocsr().nnz < matrix.nnz:
        raise ValueError("it is marked symmetric but gives an entry twice; mark it general")
    return [Stored(name, matrix)]


def read_ansys_mapping(text: str) -> Contents:
    """Return the node and direction of each equation."""
    rows = [line.upper().split() for line in text.split("\n")]
    rows = [row for row in rows if row and row[0].isdigit()]
    for number, row in enumerate(rows, 1):
        if len(row) != 3 or int(row[0]) != number:
            raise ValueError(f"the line {' '.join(row)!r} is not that of equation {number}")
        if row[2] not in _ANSYS_COMPONENTS:
            raise Unreadable(f"has the unknown {row[2]} at node {row[1]}. Export a model of structure alone.")
    return Contents(labels=[(int(node), _ANSYS_COMPONENTS[part]) for _, node, part in rows])
