"""Tables of time, and of a signal."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import Array, Block, Input, Output, ParameterError, Signals, structural
from .._parameters import require_finite


class Table(Block):
    """y = values at the given times, joined by straight lines, and constant beyond the ends.

    Output ``y``. The solver restarts at every time, so that no feature is stepped over.

    Parameters
    ----------
    times : array_like
        In rising order. A time that is given twice is a jump, from the first value to the second.
    values : array_like
        One number, vector or matrix for each time.
    hold : bool
        Hold each value until the next time.

    Examples
    --------
    >>> Table([0, 2, 2, 4], [1, 1, -1, 0])
    Table(times=[0.0, 2.0, 2.0, 4.0], values=[1.0, 1.0, -1.0, 0.0])
    """

    times: Array = structural()
    values: Array = structural()
    _: KW_ONLY
    hold: bool = False
    y = Output()

    def check(self) -> None:
        _check_table(self, "times", self.times, self.values)

    def jump_times(self) -> Array:
        return np.unique(self.times)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return _looked_up(t, self.times, self.values, hold=self.hold)


class Lookup(Block):
    """y = values at the given points of u, joined by straight lines, and constant beyond the ends.

    Input ``u``, output ``y``. Each element of a vector is looked up on its own.

    Parameters
    ----------
    points : array_like
        In rising order. A point that is given twice is a jump, from the first value to the second.
    values : array_like
        One number, vector or matrix for each point.
    hold : bool
        Hold each value until the next point.

    Examples
    --------
    >>> Lookup([-1, 0, 2], [-3, 0, 1])
    Lookup(points=[-1.0, 0.0, 2.0], values=[-3.0, 0.0, 1.0])
    """

    points: Array = structural()
    values: Array = structural()
    _: KW_ONLY
    hold: bool = False
    u = Input()
    y = Output()

    def check(self) -> None:
        _check_table(self, "points", self.points, self.values)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        found = [_looked_up(value, self.points, self.values, hold=self.hold) for value in np.ravel(u.u)]
        return np.reshape(found, np.shape(u.u) + self.values.shape[1:])


def _check_table(block: Block, name: str, points: Array, values: Array) -> None:
    require_finite(block, name, "values")
    if np.ndim(points) != 1 or not len(points) or np.shape(values)[:1] != points.shape:
        raise ParameterError(
            f"{name} has shape {np.shape(points)} and values {np.shape(values)}. "
            f"Give a list of {name}, and one value or row of values for each."
        )
    if (falls := np.flatnonzero(np.diff(points) < 0)).size:
        raise ParameterError(
            f"{name} must be in rising order, but {points[falls[0] + 1]} follows {points[falls[0]]}. "
            "Sort them with the values."
        )
    if (thrice := points[2:][points[2:] == points[:-2]]).size:
        raise ParameterError(f"{name} has {thrice[0]} more than twice. A jump takes two entries.")


def _looked_up(at: Array, points: np.ndarray, values: np.ndarray, *, hold: bool) -> Array:
    columns = values.reshape(len(points), -1).T
    if hold:
        row = np.searchsorted(points, at, side="right") - 1
        found = [np.interp(row, np.arange(len(points)), column) for column in columns]
    else:
        found = [np.interp(at, points, column) for column in columns]
    return np.reshape(found, values.shape[1:])
