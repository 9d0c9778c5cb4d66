"""What the plots of a sweep need of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core._errors import UnknownNameError, suggest_names
from .._results._angles import part_of


@dataclass(eq=False, repr=False)
class CaseTable:
    """`arrays` has the kept signals and named measures, and `units` the signals'. `Sweep` has the rest."""

    axes: dict[str, int]
    shape: tuple[int, ...]
    cases: dict[str, np.ndarray]
    t: np.ndarray | None
    measured: Any
    succeeded: np.ndarray
    arrays: dict[str, np.ndarray]
    units: dict[str, str]
    time_unit: str

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name] if isinstance(name, str) and name in self.arrays else self.signal(name)[0]

    def signal(self, name: str) -> tuple[np.ndarray, str]:
        """Return a kept signal, or an element or angle of one, and its unit."""
        if isinstance(name, str) and (found := part_of(name, self.arrays, self.units, len(self.shape) + 1)):
            return found
        known = suggest_names(name, map(str, self.arrays)) if self.arrays else "See the attribute `measured`."
        raise UnknownNameError(f"The sweep did not keep {name}: name signals in outputs=. {known}")
