"""Goals on a run: settling, a limit on a signal, and the user's own cost."""

from abc import abstractmethod
from contextlib import suppress
from typing import Any

import numpy as np

from ...core import DesignError, ParameterError, SimulationError
from ...solvers import Run
from ...solvers._compiler._compiled import CompiledModel
from ...solvers._compiler._elements import whole_parameters
from ...solvers._compiler._tangents._causes import NoSlopeError
from ...solvers._fitting._box import Box
from ...solvers._fitting._search import RUN_OPTIONS, final_run, trial_run
from ...solvers._results._run import sensitivities_of
from ._goals import CostGoal, LimitGoal, SettlingGoal
from ._judge import TERMS, Judge, Reading, Row, Setting, highest_peaks, logarithm, padded

_ENVELOPE = 0.3  # a signal is taken to die away as time to the power of minus one over this


class _RunJudge(Judge):
    def __init__(self, model: CompiledModel, goal: SettlingGoal | LimitGoal | CostGoal) -> None:
        super().__init__(model, goal.options, RUN_OPTIONS)
        self.t = goal.t
        if np.ndim(goal.t) == 0:  # a peak between too few output times would be tuned away
            self.options.setdefault("resolve", True)

    @abstractmethod
    def judge(self, run: Run, exact: bool, anchor: Any = None) -> Reading:
        """Return a run's reading. With an anchor, its terms are read where those of a nearby run were."""

    def _run(self, setting: Setting, final: bool = False, **more: Any) -> Run:
        simulate = final_run if final else trial_run
        run = simulate(self.model, self.t, setting.parameters, setting.initial, **self.options, **more)
        # Later trials that are far slower than the first would only hold up the search.
        self.options.setdefault("max_steps", 1e6 + 300 * run.steps)
        return run

    def read(self, setting: Setting, exact: bool = False, final: bool = False) -> Reading:
        try:
            return self.judge(self._run(setting, final), exact)
        except SimulationError as error:
            early = 1 - (error.time or 0) / max(np.max(self.t), 1e-300)
            return self.failed(str(error).partition(" The run so far")[0], 10 + float(np.clip(early, 0, 2)))

    def slopes(self, case: Setting, box: Box, point: np.ndarray, reading: Reading, exact: bool) -> np.ndarray:
        def across(runs: list[Run], step: float) -> np.ndarray:
            high, low = (self.judge(run, exact, reading.anchor).terms for run in runs)
            return (high - low) / step

        with suppress(NoSlopeError, SimulationError):
            if not box.rebuilds(self.model):
                # Runs that follow the exact slopes differ by none of the solver's error.
                found = sensitivities_of(self._run(case.at(box, point), sensitivities=box.names))
                steps = 1e-6 * box.stretch(point)
                pairs = [[Run(found.moved(k, way * by)) for way in (1, -1)] for k, by in enumerate(steps)]
                return np.column_stack([across(pair, 2e-6) for pair in pairs])
        ends = [np.clip([point + step, point - step], 0, 1) for step in 1e-4 * np.eye(len(box))]
        return np.column_stack(
            [
                across([self._run(case.at(box, end)) for end in pair], np.sum(pair[0] - pair[1]))
                for pair in ends
            ]
        )


def _distances(run: Run, goal: SettlingGoal | LimitGoal) -> np.ndarray:
    """Return how far each element is from its target, with time last."""
    values = run[goal.signal]
    if np.shape(goal.target) not in ((), values.shape[1:]):
        raise ParameterError(
            f"{goal.signal} has shape {values.shape[1:]}, but its target {np.shape(goal.target)}."
        )
    if not np.isfinite(values).all():
        raise DesignError(f"{goal.signal} is not finite.")
    return np.abs(values - goal.target).reshape(len(values), -1).T


def _at_peaks(t: np.ndarray, heights: np.ndarray, anchor: Any, count: int = TERMS) -> tuple[np.ndarray, Any]:
    """Return the heights of the highest peaks, and the element and time of each."""
    if anchor is None:
        elements, samples = np.divmod(highest_peaks(heights, count), len(t))
        anchor = list(zip(elements, t[samples], strict=True))
    return np.array([np.interp(time, t, heights[element]) for element, time in anchor]), anchor


class LimitJudge(_RunJudge):
    def __init__(self, model: CompiledModel, goal: LimitGoal) -> None:
        super().__init__(model, goal)
        self.goal, self.rows = goal, [Row(f"peak of {goal.signal}", goal.below)]

    def judge(self, run: Run, exact: bool, anchor: Any = None) -> Reading:
        distances = _distances(run, self.goal)
        peaks, anchor = _at_peaks(run.t, distances, anchor)
        return self.reading([distances.max()], logarithm(peaks / (self.goal.below or 1.0)), anchor=anchor)


class SettlingJudge(_RunJudge):
    """The time itself jumps as a peak leaves the band, so the terms are the heights of peaks."""

    def __init__(self, model: CompiledModel, goal: SettlingGoal) -> None:
        super().__init__(model, goal)
        self.goal, self.guided = goal, goal.below is None
        self.rows = [Row(f"settling time of {goal.signal}", goal.below)]

    def judge(self, run: Run, exact: bool, anchor: Any = None) -> Reading:
        t, ratios, below = run.t, _distances(run, self.goal) / self.goal.within, self.goal.below
        worst = ratios.max(axis=0)
        last = np.flatnonzero(worst > 1).max(initial=-1)
        if last == len(t) - 1:
            settled = np.inf
        else:
            settled = np.interp(1, worst[[last + 1, last]], t[[last + 1, last]]) if last >= 0 else t[0]
        if below:
            later = np.append(below, t[t > below])
            heights = logarithm(np.array([np.interp(later, t, row) for row in ratios]))
            terms, anchor = _at_peaks(later, heights, anchor)
        elif exact and settled < np.inf:
            # The later peaks must stay in the band. Those on the way down into it are no peaks.
            rising = np.maximum.accumulate(np.diff(worst, prepend=np.inf)[last + 1 :] > 0)
            peaks, anchor = _at_peaks(
                t[last + 1 :], (worst[last + 1 :] * rising + 1e-3)[None], anchor, TERMS - 1
            )
            terms = np.log(max(settled, 1e-6 * t[-1], 1e-100)) + np.append(0, logarithm(peaks))
        else:
            terms, anchor = _at_peaks(t, logarithm(t) + _ENVELOPE * logarithm(ratios), anchor)
        reading = self.reading([settled], terms, anchor=anchor)
        if below or settled == np.inf:  # how far the signal is from the band says more than the time
            reading.misses[0] = terms.max() if below else logarithm(t[-1] * worst[-1])
        return reading


class CostJudge(_RunJudge):
    def __init__(self, model: CompiledModel, goal: CostGoal) -> None:
        super().__init__(model, goal)
        name = getattr(goal.cost, "__name__", "")
        self.goal, self.rows = goal, [Row(name if name.isidentifier() else "cost", goal.below)]

    def judge(self, run: Any, exact: bool, anchor: Any = None) -> Reading:
        given, below = self.goal.cost(run), self.goal.below
        if np.size(given) != 1 or np.asarray(given).dtype.kind not in "iuf":
            raise ParameterError(f"{self.rows[0].label} must return one real number, not {given!r}.")
        if not np.isfinite(value := np.array(given, float).ravel()).all():
            raise DesignError(f"{self.rows[0].label} is {value[0]}.")
        # As a logarithm, but for costs of either sign.
        miss = np.arcsinh(value * 1e20 if below is None else (value - below) / (abs(below) or 1.0))
        return Reading(value, miss, padded(miss))

    def read(self, setting: Setting, exact: bool = False, final: bool = False) -> Reading:
        if self.t is None:
            whole = whole_parameters(self.model, setting.parameters)
            return self.judge(setting.parameters | whole | setting.initial, exact)
        return super().read(setting, exact, final)

    def slopes(self, case: Setting, box: Box, point: np.ndarray, reading: Reading, exact: bool) -> np.ndarray:
        if self.t is not None:
            return super().slopes(case, box, point, reading, exact)
        # The function may hold a run, whose error a short step would magnify.
        ends = [np.clip([point + step, point - step], 0, 1) for step in 1e-4 * np.eye(len(box))]
        terms = np.array([[self.read(case.at(box, end)).terms for end in pair] for pair in ends])
        return (terms[:, 0] - terms[:, 1]).T / [np.sum(high - low) for high, low in ends]
