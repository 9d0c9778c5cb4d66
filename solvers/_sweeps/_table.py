"""What the plots of a sweep need of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core._errors import UnknownNameError, suggest_names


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
        if not isinstance(name, str) or name not in self.arrays:
            known = (
                suggest_names(name, map(str, self.arrays)) if self.arrays else "See the attribute `measured`."
            )
            raise UnknownNameError(f"The sweep did not keep {name}: name signals in outputs=. {known}")
        return self.arrays[name]
