"""Goals on the linear model: margins, peak gains and noise."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core import DesignError, ParameterError
from ...solvers import Model, noise_budget
from ...solvers._analysis._analysis import Analysis
from ...solvers._analysis._edges import edges_of, sampled_delay
from ...solvers._analysis._loop import Loop, spectrum_of, whole_system
from ...solvers._analysis._margins import require_scalar
from ...solvers._analysis._rewired import Request
from ...solvers._analysis._slopes import Slopes
from ...solvers._analysis._spectrum import Spectrum
from ...solvers._analysis._system import Response, band, resolving
from ...solvers._compiler._compiled import CompiledModel
from ...solvers._compiler._names import as_names
from ._goals import MarginGoal, NoiseGoal, PeakGainGoal
from ._judge import TERMS, Judge, Reading, Row, Setting, highest_peaks, logarithm, padded

Heights = Callable[[np.ndarray], np.ndarray]


def _summits(heights: Heights, grid: np.ndarray) -> np.ndarray:
    """Return the frequencies of the highest peaks, from a grid that resolves them."""
    found = highest_peaks(np.nan_to_num(heights(grid), nan=-np.inf))
    low, high = grid[np.maximum(found - 1, 0)], grid[np.minimum(found + 1, len(grid) - 1)]
    for _ in range(5):
        finer = np.linspace(low, high, 17, axis=1)
        best, rows = heights(finer.ravel()).reshape(finer.shape).argmax(axis=1), np.arange(len(finer))
        low, high = finer[rows, np.maximum(best - 1, 0)], finer[rows, np.minimum(best + 1, 16)]
    return finer[rows, best]


def _ringing(spectrum: Spectrum) -> np.ndarray:
    poles = spectrum.poles[~spectrum.lasting]
    poles = poles[np.isfinite(poles) & (poles.imag > 0) & (poles.imag <= spectrum.reach)]
    return poles[np.argsort(-poles.imag)]


class _LinearJudge(Judge):
    def __init__(
        self, model: CompiledModel, goal: MarginGoal | PeakGainGoal | NoiseGoal, request: Request
    ) -> None:
        super().__init__(model, goal.options, ("open", "at", "t", "parameters"))
        request = replace(request, open=as_names("open", self.options.get("open", ())))
        self._analyses = [Analysis(request, check=False), Analysis(request)]

    def parameters(self, setting: Setting) -> dict[str, object]:
        return getattr(self.options.get("at"), "parameters", {}) | setting.parameters

    def linearized(self, setting: Setting, final: bool = False) -> Slopes:
        at, t = self.options.get("at"), self.options.get("t")
        return self._analyses[final].exact(self.model, at, t, self.parameters(setting))[0]


class MarginJudge(_LinearJudge):
    """Margins jump where a resonance reaches a new crossing, which gives a search no warning.

    So the guide is the loop's distance from an ellipse round the critical point of the Nichols plot, whose
    half axes are the wanted margins. A loop that stays outside it has them.
    """

    def __init__(self, model: CompiledModel, goal: MarginGoal) -> None:
        if not isinstance(goal.wire, str):
            raise ParameterError(f'wire must be one name such as "wheels.u[2]", not {goal.wire!r}.')
        super().__init__(model, goal, Request(loop=goal.wire))
        self.goal, self.guided = goal, True
        limits = {"gain": goal.gain, "lower_gain": goal.gain and 1 / goal.gain}
        limits |= {"phase_degrees": goal.phase_degrees, "delay": goal.delay}
        self._kinds = [kind for kind, limit in limits.items() if limit]
        labels = {"lower_gain": "lower gain margin", "phase_degrees": "phase margin (°)"}
        self.rows = [
            Row(f"{labels.get(kind, f'{kind} margin')} at {goal.wire}", limits[kind], kind != "lower_gain")
            for kind in self._kinds
        ]

    def _nearness(self, loop: Loop) -> Heights:
        assert loop.whole
        goal, response = self.goal, Response(loop.whole.split()[0])

        def heights(frequencies: np.ndarray) -> np.ndarray:
            values = -response(frequencies)[:, 0, 0]
            lag, wanted = np.angle(values), np.radians(goal.phase_degrees or 2.0)
            wanted = np.maximum(wanted, (lag > 0) * frequencies * (goal.delay or 0.0))
            return -logarithm(np.hypot(logarithm(np.abs(values)) / np.log(goal.gain or 1.05), lag / wanted))

        return heights

    def read(self, setting: Setting, exact: bool = False, final: bool = False) -> Reading:
        loop = Loop.of(self.linearized(setting, final))
        require_scalar(loop.width, self.goal.wire)
        if loop.nominal.unstable:
            return self.unstable(loop.nominal.worst)
        edges, curve = edges_of(loop)
        if self.goal.delay:
            edges = edges._replace(delay=sampled_delay(loop, edges.delay))
        reading = self.reading([getattr(edges, kind) for kind in self._kinds], poles=_ringing(loop.nominal))
        if exact or curve is None:
            reading.terms = reading.terms.clip(-3, 5)
        else:
            nearness = self._nearness(loop)
            reading.anchor = _summits(nearness, curve.frequencies)
            reading.terms = padded(nearness(reading.anchor))
        return reading

    def terms_near(self, setting: Setting, reading: Reading, exact: bool) -> np.ndarray:
        if reading.anchor is None:
            return super().terms_near(setting, reading, exact)
        return padded(self._nearness(Loop.of(self.linearized(setting)))(reading.anchor))


class PeakGainJudge(_LinearJudge):
    def __init__(self, model: CompiledModel, goal: PeakGainGoal) -> None:
        inputs, outputs = as_names("inputs", goal.inputs), as_names("outputs", goal.outputs)
        if not inputs or not outputs:
            raise ParameterError("A peak gain needs at least one input and one output.")
        super().__init__(model, goal, Request(inputs, outputs))
        self.goal = goal
        self.rows = [Row(f"peak gain from {', '.join(inputs)} to {', '.join(outputs)}", goal.below)]

    def _gains(self, response: Response) -> Heights:
        def heights(frequencies: np.ndarray) -> np.ndarray:
            gains = np.linalg.norm(np.nan_to_num(response(frequencies), nan=1e100), 2, axis=(1, 2))
            return logarithm(gains / (self.goal.below or 1.0))

        return heights

    def read(self, setting: Setting, exact: bool = False, final: bool = False) -> Reading:
        slopes = self.linearized(setting, final)
        if (spectrum := spectrum_of(slopes.alone())).unstable:
            return self.unstable(spectrum.worst)
        system = whole_system(slopes)
        low, high = band(spectrum.poles[~spectrum.rigid], system.period, 1e5)
        if wanted := self.goal.band:
            high = min(wanted[1], high) if system.period or wanted[1] == np.inf else wanted[1]
            low = wanted[0] or min(low, high * 1e-5)
            if low >= high:
                raise DesignError(f"The band starts above the model's highest frequency, {high:.4g} rad/s.")
        heights = self._gains(Response(system))
        anchor = _summits(heights, resolving(spectrum.poles, low, high, per_decade=24))
        terms = heights(anchor)
        value = np.exp(terms.max()) * (self.goal.below or 1.0)
        return self.reading([value], terms, anchor=anchor, poles=_ringing(spectrum))

    def terms_near(self, setting: Setting, reading: Reading, exact: bool) -> np.ndarray:
        return padded(self._gains(Response(whole_system(self.linearized(setting))))(reading.anchor))


class NoiseJudge(_LinearJudge):
    def __init__(self, model: CompiledModel, goal: NoiseGoal) -> None:
        super().__init__(model, goal, Request())
        self.goal, self.rows = goal, [Row(f"noise RMS of {goal.output}", goal.below)]

    def read(self, setting: Setting, exact: bool = False, final: bool = False) -> Reading:
        try:
            budget = noise_budget(
                Model(self.model),
                self.goal.output,
                parameters=self.parameters(setting),
                check=final,
                **self.options,
            )
        except DesignError:
            if (spectrum := spectrum_of(self.linearized(setting))).unstable:
                return self.unstable(spectrum.worst)
            raise
        rms = np.ravel(budget.rms[self.goal.output])
        largest = rms[np.sort(np.argsort(-rms)[:TERMS])]
        return self.reading([rms.max()], logarithm(largest / (self.goal.below or 1.0)))
