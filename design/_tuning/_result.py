"""What a tuning achieved."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class GoalReport(NamedTuple):
    """One figure of a goal in its worst case. It is NaN where that case is unstable or fails."""

    label: str
    limit: float | None
    before: float
    after: float
    met: bool
    case: dict[str, Any]  # what that case sets, after the tuning


@dataclass(eq=False, repr=False)
class Tuning:
    """The result of `tune`. Print it for a table of each goal before and after.

    Attributes
    ----------
    parameters : dict
        The tuned values by path, as in ``simulate(craft, 100, parameters=tuning.parameters)``.
    met : bool
        Whether every goal is met in every case.
    goals : list
        One entry for each figure of each goal, with ``label``, ``limit``, its worst value ``before`` and
        ``after``, whether it is ``met``, and the ``case`` that is worst after. NaN stands for a model that is
        unstable or fails.
    notes : tuple of str
        Anything that bears on trust in the result.
    interrupted : bool
        Whether Ctrl-C ended the search early.
    """

    parameters: dict[str, Any]
    met: bool
    goals: list[GoalReport]
    notes: tuple[str, ...]
    interrupted: bool
    _wanted: list[str]
    _faults: list[tuple[str, str]]

    def __repr__(self) -> str:
        table = [["", "wanted", "before", "after", ""]]
        for goal, wanted, faults in zip(self.goals, self._wanted, self._faults, strict=True):
            figures = [fault or f"{value:.5g}" for value, fault in zip(goal[2:4], faults, strict=True)]
            case = ", ".join(f"{name} = {_brief(value)}" for name, value in goal.case.items())
            verdict = " ".join(["NOT MET"] * (not goal.met) + [f"at {case}"] * bool(case))
            table.append([goal.label, wanted, *figures, verdict])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        values = [f"{name} = {_brief(value)}" for name, value in self.parameters.items()]
        return "\n".join([*lines, *values, *self.notes])


def _brief(value: Any) -> str:
    if not isinstance(value, float | int | np.ndarray | list):
        return type(value).__name__
    return np.array2string(np.asarray(value), formatter={"float_kind": "{:.6g}".format}, threshold=12)
