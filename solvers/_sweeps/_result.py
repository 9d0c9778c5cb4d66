"""The results of a sweep, labelled by case."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import ParameterError
from ...core._checks import checked_keywords
from ._cases import Cases, stacked
from ._job import Outcome
from ._table import CaseTable


@dataclass(frozen=True, eq=False)
class FailedCase:
    """A case of a sweep that raised an error. To look into it, pass its values to `simulate`.

    Attributes
    ----------
    index : tuple of int
        Its place in the sweep's arrays.
    parameters, initial : dict
    error : Exception
    """

    index: tuple[int, ...]
    parameters: dict[str, Any]
    initial: dict[str, Any]
    error: Exception

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value}" for name, value in (self.parameters | self.initial).items())
        return f"Case {list(self.index)} ({values}): {type(self.error).__name__}: {self.error}"


class Sweep:
    """The results of `sweep`. Each array has the cases' axes first, and NaN where a case has no result.

    ``result["hub.rate"]`` is a kept signal, with time after the axes of the cases. If the measure
    returns a dict, its entries are found in the same way.

    Attributes
    ----------
    axes : dict
        The length of each axis, by the name that varies along it. Random cases lie along "sample".
    shape : tuple of int
    cases : dict
        For each parameter and initial state, its value in every case.
    t : ndarray or None
        The times of the kept signals.
    measured : ndarray, dict or None
        The measure of every case: an array, or a dict of them if the measure returns a dict.
    succeeded : ndarray of bool
    failures : list of FailedCase
    interrupted : bool
        The sweep was stopped, so some cases have neither succeeded nor failed.
    """

    def __init__(
        self,
        gathered: "Gatherer",
        t: np.ndarray | None,
        interrupted: bool,
        units: dict[str, str],
        time_unit: str,
    ) -> None:
        cases = gathered.cases
        self.axes, self.shape, self.t, self.interrupted = dict(cases.axes), cases.shape, t, interrupted
        self.cases = {column.name: cases.spread(column) for column in cases.columns}
        self.succeeded = gathered.succeeded.reshape(cases.shape)
        self.failures = [gathered.failures[number] for number in sorted(gathered.failures)]
        self.measured = gathered.measured()
        arrays = {name: a.reshape(cases.shape + a.shape[1:]) for name, a in gathered.signals.items()}
        if isinstance(self.measured, dict):
            arrays = self.measured | arrays
        self._table = CaseTable(
            self.axes, self.shape, self.cases, t, self.measured, self.succeeded, arrays, units, time_unit
        )

    def __getitem__(self, name: str) -> np.ndarray:
        return self._table[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table.arrays)

    def keys(self) -> list[str]:
        """Return the names of the kept signals and measures."""
        return list(self._table.arrays)

    _ipython_key_completions_ = keys

    @checked_keywords
    def plot(
        self,
        *names: str,
        axes: Any = None,
        label: str | None = None,
        unit: str | Sequence[str | None] | None = None,
    ) -> Any:
        """Plot kept signals as envelopes: the median and the range of the cases that succeeded.

        The arguments and the axes returned are those of `Run.plot`, so that runs can be laid over them.
        """
        from ._envelopes import plot_envelopes

        return plot_envelopes(self._table, names, axes, label, unit)

    @checked_keywords
    def plot_map(
        self,
        name: str | None = None,
        *,
        over: str | Sequence[str] | None = None,
        boundary: float | None = None,
        axes: Any = None,
        unit: str | None = None,
    ) -> Any:
        """Plot a measure over the one or two things that vary, and return the axes.

        Parameters
        ----------
        name : str, optional
            Which measure, if there are several. It gives one number in each case, or True or False.
        over : str or two str, optional
            Which of the varied names to plot against, where more vary. An element works, as in
            ``"hub.rate[2]"``. Each case is then a dot.
        boundary : float, optional
            A level to draw, with blue below and red above. For a rate of growth, 0 makes a stability map.
        axes : matplotlib axes, optional
        unit : str, optional
            Shows a measure that is in rad or rad/s in a unit of `Run.plot`. `boundary` is then in it too.
        """
        from ._maps import plot_map

        return plot_map(self._table, name, over, boundary, axes, unit)

    def __repr__(self) -> str:
        axes = " × ".join(f"{name} ({length})" for name, length in self.axes.items()) or "one case"
        left = self.succeeded.size - self.succeeded.sum() - len(self.failures)
        counts = (
            f"{self.succeeded.sum()} succeeded, {len(self.failures)} failed"
            + f", {left} not run" * bool(left)
        )
        return f"<Sweep over {axes}: {counts}>"


class Gatherer:
    """Puts each outcome in its place as it arrives, so that the order of arrival leaves no trace."""

    def __init__(self, cases: Cases, shapes: Mapping[str, tuple[int, ...]], measuring: bool) -> None:
        self.cases = cases
        self.signals = {name: np.full((len(cases), *shape), np.nan) for name, shape in shapes.items()}
        self.measures: list[Any] | None = [None] * len(cases) if measuring else None
        self.succeeded = np.zeros(len(cases), bool)
        self.failures: dict[int, FailedCase] = {}

    def keep(self, number: int, outcome: Outcome) -> None:
        error = outcome.error
        for name, values in outcome.signals.items():
            if values.shape != self.signals[name].shape[1:]:
                error = ParameterError(
                    f"{name} has shape {values.shape[1:]} here, but {self.signals[name].shape[2:]} in "
                    "the first case. Keep other outputs, or use a measure."
                )
        if error is not None:
            settings = outcome.settings or self.cases[number]
            self.failures[number] = FailedCase(self.cases.index(number), *settings, error)
            return
        for name, values in outcome.signals.items():
            self.signals[name][number] = values
        if self.measures is not None:
            self.measures[number] = outcome.measured
        self.succeeded[number] = True

    def measured(self) -> Any:
        if self.measures is None:
            return None
        found = [self.measures[number] for number in np.flatnonzero(self.succeeded)]
        if found and all(isinstance(each, dict) and each.keys() == found[0].keys() for each in found):
            return {name: self._placed([each[name] for each in found]) for name in found[0]}
        return self._placed(found)

    def _placed(self, found: list[Any]) -> np.ndarray:
        values = stacked(found)
        if not self.succeeded.all():
            blank = None if values.dtype == object else np.nan
            whole = np.full((len(self.cases), *values.shape[1:]), blank, np.result_type(values, float))
            whole[self.succeeded] = values
            values = whole
        return values.reshape(self.cases.shape + values.shape[1:])
