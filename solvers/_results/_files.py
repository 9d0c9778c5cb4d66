"""Write a run as CSV, MATLAB or NumPy data."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...core import ParameterError
from ...core._writing import whole_file
from .._compiler._names import element_labels
from ._history import History

FORMAT, VERSION = "flexcraft run", 1
FACTS = ("method", "notes", "steps", "evaluations", "stopped_by")


def columns(run: History, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Return one column for each element of each signal."""
    table: dict[str, np.ndarray] = {}
    for name in names:
        values = run[name]
        labels = element_labels(name, values.shape[1:])
        table |= dict(zip(labels, values.reshape(len(values), len(labels)).T, strict=True))
    return table


def _write_csv(file: IO[bytes], run: History, names: Sequence[str]) -> None:
    table = columns(run, names)
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(["t", *table])
    writer.writerows(row.tolist() for row in np.column_stack([run.t, *table.values()]))
    text.detach()


def _structs(values: dict[str, np.ndarray]) -> dict[str, Any]:
    """Return values nested by their paths, under names that MATLAB accepts."""
    root: dict[str, Any] = {}
    owners: dict[tuple[str, ...], list[str]] = {}
    for path, value in values.items():
        parts = path.split(".")
        fields = [
            re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", part, flags=re.ASCII))[:63] for part in parts
        ]
        holder = root
        for depth, field in enumerate(fields, 1):
            last = depth == len(fields)
            owner = owners.setdefault(tuple(fields[:depth]), parts[:depth])
            if owner != parts[:depth] or (field in holder and last == isinstance(holder[field], dict)):
                raise ParameterError(
                    f"{path} and {'.'.join(owner)} would have the same name in MATLAB. "
                    "Save them apart, or rename one."
                )
            holder = holder.setdefault(field, value if last else {})
    return root


def _write_mat(file: IO[bytes], run: History, names: Sequence[str]) -> None:
    from scipy.io import savemat

    content = {
        "t": run.t,
        "signals": _structs({name: run[name] for name in names}),
        "events": _structs(run.events),
    }
    savemat(file, content, long_field_names=True, oned_as="column", do_compression=True)


def _write_npz(file: IO[bytes], run: History, names: Sequence[str]) -> None:
    arrays: dict[str, Any] = {"t": run.t}
    keys: dict[Any, str] = {}

    def stored(values: np.ndarray) -> str:
        """Return an array's key. The two ends of a wire share one."""
        key = keys.setdefault((values.shape, values.tobytes()), f"array{len(keys)}")
        arrays[key] = values
        return key

    def parameter(value: Any) -> dict[str, Any]:
        if value is None or isinstance(value, str | bool | int | float):
            return {"value": value}
        try:
            numbers = np.asarray(value)
        except ValueError:
            numbers = np.asarray(None)
        return {"array": stored(numbers * 1.0)} if numbers.dtype.kind in "biuf" else {"value": repr(value)}

    index = {
        "format": FORMAT,
        "version": VERSION,
        "name": run.name,
        "time_unit": run.time_unit(),
        "signals": {name: {"array": stored(run[name]), "unit": run.unit(name)} for name in names},
        "aliases": {alias: name for alias, name in run.aliases().items() if name in names},
        "events": {name: stored(times) for name, times in run.events.items()},
        "parameters": {name: parameter(value) for name, value in run.parameters.items()},
    } | {fact: getattr(run, fact) for fact in FACTS}
    np.savez_compressed(file, index=np.array(json.dumps(index)), **arrays)


_WRITERS = {".npz": _write_npz, ".mat": _write_mat, ".csv": _write_csv}


def save(run: History, path: str | os.PathLike[str], names: Sequence[str]) -> None:
    """Write a run in the format that the path's ending names."""
    target = Path(path).expanduser()
    writer = _WRITERS.get(target.suffix.lower())
    if writer is None:
        raise ParameterError(f"{path} must end in one of {', '.join(_WRITERS)}, which chooses the format.")
    with whole_file(target) as file:
        writer(file, run, names)
