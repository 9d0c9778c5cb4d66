"""How the search sees a goal."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...core import ParameterError, suggest_names
from ...core._errors import KeywordError
from ...solvers._compiler._compiled import CompiledModel
from ...solvers._fitting._box import Box

TERMS = 5  # of each goal in each case
FAR = 30.0  # a term or a miss that could hardly be larger


class Setting(NamedTuple):
    """What differs from the model in one trial."""

    parameters: dict[str, Any]
    initial: dict[str, Any]

    def at(self, box: Box, point: np.ndarray | None) -> "Setting":
        parameters, initial = box.settings(point)
        return Setting(self.parameters | parameters, self.initial | initial)


class Row(NamedTuple):
    """One figure of a goal. Without a limit, it is to be made small."""

    label: str
    limit: float | None
    at_least: bool = False


@dataclass
class Reading:
    """A goal in one trial.

    A *miss* is the logarithm of a figure over its limit, so it is not above zero where the goal is met.
    The `terms` are like misses but smoother, such as one for each peak of a response; the search brings the
    largest down. A trial that is unstable or fails has a `fault` instead, and `trouble` says how badly.
    """

    values: np.ndarray
    misses: np.ndarray
    terms: np.ndarray
    anchor: Any = None  # where the terms were read, such as the peaks' frequencies
    poles: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))
    fault: str = ""
    trouble: float = 0.0


class Judge(ABC):
    """Reads a goal. If `guided`, its terms only point the way unless `exact` ones are asked for."""

    rows: list[Row]
    guided = False

    def __init__(self, model: CompiledModel, options: Mapping[str, Any] | None, known: Iterable[str]) -> None:
        if not isinstance(options, Mapping | None):
            raise ParameterError(f'options must be a dict such as {{"parameters": ...}}, not {options!r}.')
        self.model, self.options = model, dict(options or {})
        for name in sorted(self.options.keys() - set(known)):
            raise KeywordError(f"This goal has no option {name!r}. {suggest_names(name, known)}")
        own = [self.options.pop(name, None) or {} for name in ("parameters", "initial")]
        if not all(isinstance(each, Mapping) for each in own):
            raise ParameterError("A goal's parameters and initial must be dicts by path.")
        self.own = Setting(*map(dict, own))

    @property
    def is_objective(self) -> bool:
        return self.rows[0].limit is None

    @abstractmethod
    def read(self, setting: Setting, exact: bool = False, final: bool = False) -> Reading:
        """Return a reading, or raise. Only a `final` one gives the warnings of the analysis behind it."""

    def terms_near(self, setting: Setting, reading: Reading, exact: bool) -> np.ndarray:
        """Return the terms of a trial that is very near another."""
        return self.read(setting, exact).terms

    def slopes(self, case: Setting, box: Box, point: np.ndarray, reading: Reading, exact: bool) -> np.ndarray:
        """Return the slopes of a reading's terms along the axes of the box."""
        steps = np.diag(np.where(point < 0.5, 1e-7, -1e-7))
        moved = [self.terms_near(case.at(box, point + step), reading, exact) for step in steps]
        return (np.array(moved) - reading.terms).T / steps.sum(axis=0)

    def reading(self, values: Iterable[float], terms: np.ndarray | None = None, **more: Any) -> Reading:
        figures = np.array(list(values), float)
        misses = logarithm(figures / [row.limit or 1.0 for row in self.rows])
        misses *= [-1 if row.at_least else 1 for row in self.rows]
        return Reading(figures, misses, padded(misses if terms is None else terms), **more)

    def failed(self, fault: str, trouble: float) -> Reading:
        nothing = np.full(len(self.rows), np.nan)
        return Reading(
            nothing, np.full(len(self.rows), np.inf), padded(np.array([FAR])), fault=fault, trouble=trouble
        )

    def unstable(self, pole: complex) -> Reading:
        return self.failed("unstable", float(np.log1p(1e3 * max(pole.real, 1e-12))))


def logarithm(ratios: np.ndarray) -> np.ndarray:
    return np.log(np.clip(ratios, 1e-100, 1e100))


def padded(terms: np.ndarray) -> np.ndarray:
    """Return `TERMS` terms. The added ones follow the others, well below them."""
    return np.append(terms, np.full(TERMS - len(terms), terms.min() - 1))


def highest_peaks(heights: np.ndarray, count: int = TERMS) -> np.ndarray:
    """Return the flat positions, in order, of the highest peaks along the last axis. An end may be one."""
    around = np.pad(heights, [(0, 0)] * (heights.ndim - 1) + [(1, 1)], constant_values=-np.inf)
    peaks = np.flatnonzero((heights > around[..., :-2]) & (heights >= around[..., 2:]))
    return np.sort(peaks[np.argsort(-heights.flat[peaks], kind="stable")[:count]])
