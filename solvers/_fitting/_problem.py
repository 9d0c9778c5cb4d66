"""The misfit between a model and its data, and the way down it from one start."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import FlexcraftError, SimulationError
from .._compiler._compiled import CompiledModel
from .._compiler._tangents._causes import NoSlopeError
from .._results._run import Run, sensitivities_of
from ._box import Box
from ._experiments import Data, Experiment
from ._search import Search, trial_run

_DIFFERENCE = 1e-5  # of a range
_MOST_HALVINGS = 12
_FEWEST = 3  # times in a window
_PRIOR = 0.5  # of a range: how far a parameter may stray in a window that says nothing about it


@dataclass
class Candidate:
    """A point with its residuals, their slopes and their levels of noise. A lower `score` is likelier."""

    point: np.ndarray
    residuals: np.ndarray
    slopes: np.ndarray
    noise: np.ndarray
    score: float


class Problem:
    def __init__(
        self, model: CompiledModel, box: Box, data: Data, options: dict[str, Any], search: Search
    ) -> None:
        self.model, self.box, self.data, self.options, self.search = model, box, data, dict(options), search
        self.ends = np.array([each.t[-1] for each in data.experiments])
        self.failure: Exception | None = None
        # Why, if any slopes were taken so. A new model for each trial makes them the quicker way.
        self.by_differences = "a parameter is built into its block's equations." * box.rebuilds(model)
        middle = data.mean_by_channel(data.values)[data.channel]
        size = np.sqrt(data.mean_by_channel(data.values**2))
        spread = np.sqrt(data.mean_by_channel((data.values - middle) ** 2))
        size = np.where(size > 0, size, size.max() or 1.0)
        self.spread = np.where(spread > 1e-9 * size, spread, size)[data.channel]
        # Below this, residuals are the solver's own error.
        self.floor = 100 * (options.get("rtol", 1e-8) * size + options.get("atol", 1e-10) / 100)

    def settings(self, experiment: Experiment, point: np.ndarray) -> tuple[dict[str, Any], dict[str, Any]]:
        parameters, initial = self.box.settings(point)
        return experiment.parameters | parameters, experiment.initial | initial

    def _runs(self, point: np.ndarray, ends: np.ndarray, **more: Any) -> list[Run]:
        self.search.count_trial()
        runs = []
        for each, end in zip(self.data.experiments, ends, strict=True):
            t = each.t[: max(1, np.searchsorted(each.t, end, side="right"))]
            parameters, initial = self.settings(each, point)
            runs.append(trial_run(self.model, t, parameters, initial, **self.options, **more))
            if not np.array_equal(runs[-1].t, t):
                raise SimulationError(f"{runs[-1].stopped_by} stops the run before the data end.")
        return runs

    def _gather(self, runs: list[Run], read: Any, columns: int) -> np.ndarray:
        return self.data.gather(
            [
                [read(run, name).reshape(len(run.t), -1, columns) for name in each.signals]
                for run, each in zip(runs, self.data.experiments, strict=True)
            ]
        )

    def _signals(self, runs: list[Run]) -> np.ndarray:
        return self._gather(runs, Run.__getitem__, 1)[:, 0]

    def evaluate(self, point: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the model less the data, and its slopes, up to a time in each run. None if it fails."""
        try:
            signals, slopes = self._with_slopes(point, ends)
        except FlexcraftError as error:
            self.failure = self.failure or error
            return None
        residuals = (signals - self.data.values) * (self.data.times <= ends[self.data.experiment])
        # A model that is far off may be too large to square.
        sound = np.abs(residuals).max() < 1e60 and np.abs(slopes).max() < 1e60
        return (residuals, slopes) if sound else None

    def _with_slopes(self, point: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        reason = "a run grazes a threshold."
        try:
            if not self.box.rebuilds(self.model):
                runs = self._runs(point, ends, sensitivities=self.box.names)
                slopes = self._gather(
                    runs, lambda run, name: sensitivities_of(run).of_signal(name), len(point)
                )
                if np.isfinite(slopes).all():
                    return self._signals(runs), slopes * self.box.stretch(point)
        except (NoSlopeError, SimulationError) as error:
            reason = str(error).partition(". ")[0] + "."
        signals = self._signals(self._runs(point, ends))  # this fails too, if the fault was the run's own
        self.by_differences = self.by_differences or reason
        steps = np.diag(np.where(point < 0.5, _DIFFERENCE, -_DIFFERENCE))
        moved = [(self._signals(self._runs(point + step, ends)) - signals) / step.sum() for step in steps]
        return signals, np.column_stack(moved)

    def limit_steps(self, point: np.ndarray) -> None:
        """Keep a trial that is far slower than this point from holding up the search."""
        try:
            steps = max(run.steps for run in self._runs(point, self.ends))
        except FlexcraftError:
            return
        self.options.setdefault("max_steps", 1e5 + 300 * steps)

    def windows(self, point: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return end times that double, from a few samples after the parameters first show; and closer ones.

        Over a whole record of a ringing mode the misfit is a comb. Over a cycle or less it has one valley,
        and the answer for each window lies within the right tooth of the next. The closer ones are for a
        mode that is set ringing late, as by a chirp.
        """
        data, found = self.data, self.evaluate(point, self.ends)
        shown = np.ones(len(data.times), bool)
        if found:
            effect = np.abs(found[1] / self.spread[:, None]).max(axis=1)
            shown = effect > 1e-9 * min(effect.max(), 1.0)
        onsets = np.array(
            [data.times[shown & (data.experiment == k)].min(initial=end) for k, end in enumerate(self.ends)]
        )
        windows = [onsets + (self.ends - onsets) / 2**k for k in range(_MOST_HALVINGS, 0, -1)]
        late = data.times >= onsets[data.experiment]
        counts = [
            np.unique(data.times[late & (data.times <= ends[data.experiment])]).size for ends in windows
        ]
        doubling = [ends for ends, count in zip(windows, counts, strict=True) if count >= _FEWEST]
        return doubling, doubling[:-3] + [onsets + (self.ends - onsets) * k / 16 for k in range(2, 16)]

    def descend(
        self, point: np.ndarray, windows: list[np.ndarray], reached: list[np.ndarray]
    ) -> Candidate | None:
        """Fit each window in turn and then all the data. `reached` holds the latest point meanwhile."""
        noise = np.where(np.isnan(self.data.stated), self.spread, self.data.stated)
        for ends in windows:
            point = reached[0] = self._solve(point, ends, noise, rough=True)[0]
        candidate = None
        for _ in range(5):  # the levels of noise weigh the channels, and follow from the fit
            point, found = self._solve(point, self.ends, noise, rough=False)
            reached[0], candidate = point, self.candidate(point, found)
            if candidate is None:
                break
            change, noise = candidate.noise / noise, candidate.noise
            if change.max() < 1.02 * change.min() and change.min() > 1e-3:
                break
        return candidate

    def candidate(self, point: np.ndarray, found: tuple[np.ndarray, np.ndarray] | None) -> Candidate | None:
        if found is None:
            return None
        data, (residuals, slopes) = self.data, found
        levels = np.maximum(np.sqrt(data.mean_by_channel(residuals**2)), self.floor)[data.channel]
        noise = np.where(np.isnan(data.stated), levels, data.stated)
        return Candidate(
            point, residuals, slopes, noise, float(np.sum(np.log(noise) + (residuals / noise) ** 2 / 2))
        )

    def _solve(
        self, start: np.ndarray, ends: np.ndarray, noise: np.ndarray, rough: bool
    ) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
        from scipy.optimize import least_squares

        start = start.clip(1e-9, 1 - 1e-9)
        inside, known = self.data.times <= ends[self.data.experiment], {}

        # SciPy takes its first step's length from the size of its unknowns, so they run from 1 to 2.
        def at(x: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
            if x.tobytes() not in known:
                known[x.tobytes()] = self.evaluate(x - 1, ends)
            return known[x.tobytes()]

        if (first := at(start + 1)) is None:
            return start, None
        pull = rough * np.sqrt(np.mean((first[0] / noise)[inside] ** 2)) / _PRIOR

        def misfit(x: np.ndarray) -> np.ndarray:
            found = at(x)
            return np.r_[(found[0] / noise if found else noise * np.inf)[inside], pull * (x - 1 - start)]

        def slopes(x: np.ndarray) -> np.ndarray:
            found = at(x)
            assert found
            known.clear()  # only the accepted point is needed again
            known[x.tobytes()] = found
            return np.vstack([(found[1] / noise[:, None])[inside], pull * np.eye(len(x))])

        limits = {"ftol": 1e-2, "max_nfev": 10} if rough else {"ftol": 1e-10, "xtol": 1e-11, "max_nfev": 60}
        x = least_squares(misfit, start + 1, slopes, bounds=(1, 2), **limits).x
        return x - 1, at(x)
