"""Read a saved run."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ...core._checks import checked_keywords
from ...core._errors import FileError, UnknownNameError, suggest_names
from ._angles import part_of
from ._files import FACTS, FORMAT, VERSION
from ._history import History
from ._run import Run


class _Stored(History):
    """A run that has its signals as arrays, and no model."""

    def __init__(self, index: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        events = {name: arrays[key] for name, key in index["events"].items()}
        parameters = {
            name: arrays[entry["array"]][()] if "array" in entry else entry["value"]
            for name, entry in index["parameters"].items()
        }
        facts = {fact: index[fact] for fact in FACTS}
        facts["notes"] = tuple(facts["notes"])
        super().__init__(index["name"], arrays["t"], events, parameters, **facts)
        self._signals = {name: arrays[entry["array"]] for name, entry in index["signals"].items()}
        self._units = {name: entry["unit"] for name, entry in index["signals"].items()}
        self._other_names, self._time_unit = dict(index["aliases"]), index.get("time_unit", "")
        if any(len(values) != len(self.t) for values in self._signals.values()):
            raise ValueError("a signal does not have one value for each time")

    def _entry(self, name: str) -> tuple[np.ndarray, str]:
        whole, bracket, index = str(name).partition("[")
        for path in (name, self._other_names.get(whole, whole) + bracket + index):
            if found := part_of(path, self._signals, self._units, 1):
                return found
        raise UnknownNameError(f"{name} is not in this file. {suggest_names(name, self._signals)}")

    def __getitem__(self, name: str) -> np.ndarray:
        return self._entry(name)[0].copy()

    def unit(self, name: str) -> str:
        return self._entry(name)[1]

    def keys(self) -> list[str]:
        return list(self._signals)

    def time_unit(self) -> str:
        return str(self._time_unit)

    def aliases(self) -> dict[str, str]:
        return self._other_names


@checked_keywords
def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a run that `Run.save` wrote as ``.npz``. No pickle is involved, so any file is safe to open.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Run
        It has the saved signals, with their units, and the events and counts. It has no model, so it
        cannot be continued, linearized or animated.
    """
    try:
        file = Path(path).expanduser().open("rb")
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check its name and folder.") from None
    try:
        with file, np.load(file, allow_pickle=False) as archive:
            index = json.loads(str(archive["index"]))
            if index["format"] != FORMAT:
                raise ValueError("it is another format")
            if index["version"] <= VERSION:
                return Run(_Stored(index, dict(archive)))
    except MemoryError:
        raise
    except Exception as error:  # zip, zlib, NumPy and JSON each report damage in their own way
        raise FileError(
            f"{path} is damaged, or is not a run that Run.save wrote as .npz ({type(error).__name__}). "
            "Restore it from a copy, or save the run again."
        ) from error
    raise FileError(
        f"{path} has format version {index['version']}, but this flexcraft reads up to {VERSION}. "
        "Upgrade flexcraft."
    )
