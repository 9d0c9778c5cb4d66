"""What a fit found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._results._run import Run
from ._experiments import Experiment


@dataclass(eq=False, repr=False)
class Fit:
    """The result of `fit`. Print it for a table.

    Attributes
    ----------
    parameters, deviations : dict
        The fitted values, initial states among them, and their standard deviations, by path.
        A deviation is infinite where the data do not fix the value.
    names : list of str
        Each fitted number, in the order of `correlations`.
    correlations : ndarray
        Between the errors of the fitted numbers.
    inseparable : list of tuple of str
        Groups of numbers that the data cannot tell apart. One by itself has too little effect to be found.
    rms : dict
        The root mean square of the residual, for each element of each measured signal.
    runs : list of Run
        The fitted model at the times of each experiment.
    notes : tuple of str
        Anything that bears on trust in the result.
    interrupted : bool
        Whether Ctrl-C ended the search early.
    """

    parameters: dict[str, Any]
    deviations: dict[str, Any]
    names: list[str]
    correlations: np.ndarray
    inseparable: list[tuple[str, ...]]
    rms: dict[str, float]
    runs: list[Run]
    notes: tuple[str, ...]
    interrupted: bool
    _table: np.ndarray = field(kw_only=True)  # values, then deviations
    _experiments: list[Experiment] = field(kw_only=True)

    def plot(self, *names: str) -> Any:
        """Plot the data with the fitted model, and the residual below: one column for each experiment.

        Parameters
        ----------
        *names : str
            Measured signals. By default the first six.

        Returns
        -------
        ndarray of matplotlib axes
            Two rows for each signal, and a column for each experiment.
        """
        from ._plots import plot_fit

        return plot_fit(self._experiments, self.runs, names)

    def __repr__(self) -> str:
        width = max(map(len, [*self.names, *self.rms]))
        lines = [f"{'':{width}}  {'value':>12}  {'deviation':>9}"]
        for name, value, deviation in zip(self.names, *self._table, strict=True):
            lines.append(f"{name:{width}}  {value:12.7g}  {deviation:9.2g}")
        residuals = ", ".join(f"{name} {rms:.3g}" for name, rms in self.rms.items())
        return "\n".join([*lines, f"RMS of the residual: {residuals}", *self.notes])
