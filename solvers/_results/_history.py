"""What plots and files need of a run, whether it was just simulated or loaded."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(eq=False, repr=False)
class History(ABC):
    """Signals at the times `t`. The other fields are those that `Run` explains."""

    name: str
    t: np.ndarray
    events: dict[str, np.ndarray]
    parameters: dict[str, Any]
    method: str
    notes: tuple[str, ...]
    steps: int
    evaluations: int
    stopped_by: str | None

    @abstractmethod
    def __getitem__(self, name: str) -> np.ndarray:
        """Return a new array of a signal or an element, with time first."""

    @abstractmethod
    def unit(self, name: str) -> str:
        """Return a signal's unit. An unknown name is an error."""

    @abstractmethod
    def time_unit(self) -> str: ...

    @abstractmethod
    def keys(self) -> list[str]:
        """Return the path of every signal."""

    @abstractmethod
    def aliases(self) -> dict[str, str]:
        """Return the path behind each short name."""

    def foremost(self) -> list[str]:
        """Return the signals to show when none are named."""
        return self.keys()
