"""The worst margins over ranges of parameters."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, DesignError, Diagram, ParameterError
from ...core._checks import as_integer, as_real, checked_keywords
from .._compiler._model import Model
from .._compiler._names import as_names, elements_of, split_index
from ._box_search import BoxSearch, Sample, Spent
from ._crossings import Curve
from ._edges import edges_of
from ._loop import Loop
from ._margins import Margins, loop_analysis, margins_of, require_scalar
from ._nichols import gain_text, plot_cases
from ._point import At, point_for
from ._progress import progress_bar
from ._spectrum import pole_text
from ._subsystem import model_of

_KINDS = ("gain", "lower_gain", "phase_degrees", "delay")
_BANDS = 48  # of frequency, in each of which the loop's nearness to trouble is a hint


@dataclass(frozen=True, eq=False, repr=False)
class WorstMargins:
    """The worst margins that a search found. Made by `worst_margins`; print it to read it.

    The dicts have the keys "gain", "lower_gain", "phase_degrees" and "delay".

    Attributes
    ----------
    stable : bool
        Whether every case that was tried is stable. If not, the gains are 1 and the phase and delay 0, and
        all the keys give one unstable case.
    gain, lower_gain, phase_degrees, delay : float
        As in `Margins`. Each may come from a different case.
    parameters : dict
        For each margin, the parameters that cause it, with any that were given. They show the case, as in
        ``simulate(craft, 100, parameters=worst.parameters["gain"])``.
    cases : dict
        For each margin, all the `Margins` of its case. Empty if a case is unstable.
    evaluations : int
        How many cases were tried.
    """

    stable: bool
    gain: float
    lower_gain: float
    phase_degrees: float
    delay: float
    parameters: dict[str, dict[str, Any]]
    cases: dict[str, Margins]
    evaluations: int
    _ranged: list[str]
    _notes: tuple[str, ...]

    def _limits(self) -> dict[str, str]:
        """Return the margins that have a limit, as text."""
        texts = {
            "gain": gain_text(self.gain) * (self.gain < np.inf),
            "lower_gain": gain_text(self.lower_gain) * (self.lower_gain > 0),
            "phase_degrees": f"{self.phase_degrees:.1f}°" * (self.phase_degrees < np.inf),
            "delay": f"{self.delay:.4g}" * (self.delay < np.inf),
        }
        return {kind: text for kind, text in texts.items() if text}

    def __repr__(self) -> str:
        def value(kind: str, name: str) -> str:
            return f"{np.ravel(self.parameters[kind][name])[0]:.6g}"

        if not self.stable:
            case = ", ".join(f"{name} = {value('gain', name)}" for name in self._ranged)
            return "\n".join([f"Unstable at {case}, so there are no margins.", *self._notes])
        limits = self._limits()
        rows = [["", *map(_label, _KINDS)], ["worst", *(limits.get(kind, "no limit") for kind in _KINDS)]]
        rows += [[name, *(value(kind, name) * (kind in limits) for kind in _KINDS)] for name in self._ranged]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(
            [*table, f"The worst of {self.evaluations} cases: searched, not proved.", *self._notes]
        )

    @checked_keywords
    def plot(self, *, axes: Any = None) -> Any:
        """Draw the Nichols plot of the case behind each margin.

        Parameters
        ----------
        axes : matplotlib axes, optional

        Returns
        -------
        The axes.
        """
        if not self.stable:
            raise DesignError(f"{self!r} Show that case with simulate or mode_table.")
        limits = self._limits() or {"gain": "no limit"}
        return plot_cases(
            {f"{_label(k)} {text}": self.cases[k].response() for k, text in limits.items()}, axes
        )


def _label(kind: str) -> str:
    return kind.removesuffix("_degrees").replace("_", " ")


@checked_keywords
def worst_margins(
    system: Diagram | Model,
    wire: str,
    ranges: Mapping[Any, Array],
    *,
    open: str | Sequence[str] = (),
    at: At | Callable[[dict[str, Any]], At] = None,
    t: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    evaluations: int | None = None,
    progress: bool = True,
    check: bool = True,
) -> WorstMargins:
    """Search ranges of parameters for the worst margins at a wire, and for any case that is unstable.

    The search looks inside the ranges, most closely where modes pass each other or a crossover. It is
    repeatable, but it is no proof: the true worst case can only be worse.

    Parameters
    ----------
    system : Diagram or Model
    wire : str
        As for `margins`.
    ranges : dict
        (lowest, highest) for each parameter or element, as in ``{"wing.frequencies[0]": (2, 3)}``.
        The paths in a tuple share one value.
    at : optional
        As for `linearize`, or a function of a case's parameters that returns the point, if that moves.
    open, t, parameters, check : optional
        As for `linearize`.
    evaluations : int, optional
        The most cases to try. By default 400 for one range and up to 2,000 for more, but fewer if the model
        is large.
    progress : bool
        Show a bar in a terminal once the search has taken a second.

    Returns
    -------
    WorstMargins

    Examples
    --------
    >>> from flexcraft.blocks import Gain, TransferFunction
    >>> from flexcraft.core import Diagram
    >>> loop = Diagram()
    >>> _ = loop.add("plant", TransferFunction([-1], [1, 3, 3, 1])), loop.add("law", Gain(3))
    >>> _ = loop.connect("plant", "law", "plant")
    >>> worst = worst_margins(loop, "plant.u", {"law.k": (2, 4)})
    >>> round(worst.gain, 6), worst.parameters["gain"]
    (2.0, {'law.k': 4.0})
    """
    box = _Box(system, wire, ranges, open, at, t, parameters, check)
    budget = box.budget() if evaluations is None else as_integer("evaluations", evaluations, 1)
    with progress_bar(wire, budget, progress) as bar:

        def sample(x: np.ndarray) -> Sample:
            bar.update()
            return box.sample(x)

        search = BoxSearch(sample, len(box.groups), budget)
        try:
            search.run(box.start)
        except _Unstable as found:
            return box.unstable(found.x, len(search.samples) + 1)
    box.analysis.check = check
    points = {kind: search.best(k) for k, kind in enumerate(_KINDS)}
    distinct = {x.tobytes(): x for x in points.values()}
    found_at = {key: margins_of(box.loop(x)) for key, x in distinct.items()}
    # A sampled loop's delay was searched by its estimate, so another of these cases may be truly worse.
    points["delay"] = min([points["delay"], *distinct.values()], key=lambda x: found_at[x.tobytes()].delay)
    cases = {kind: found_at[x.tobytes()] for kind, x in points.items()}
    return WorstMargins(
        True,
        cases["gain"].gain,
        cases["lower_gain"].lower_gain,
        cases["phase_degrees"].phase_degrees,
        cases["delay"].delay,
        {kind: box.parameters(x) for kind, x in points.items()},
        cases,
        len(search.samples),
        box.names,
        cases["gain"].notes,
    )


class _Unstable(Exception):
    def __init__(self, x: np.ndarray) -> None:
        self.x = x


class _Box:
    """A loop as a function of a point in the unit box."""

    def __init__(
        self,
        system: Diagram | Model,
        wire: str,
        ranges: Mapping[Any, Array],
        open: str | Sequence[str],
        at: At | Callable[[dict[str, Any]], At],
        t: float | None,
        parameters: Mapping[str, Any] | None,
        check: bool,
    ) -> None:
        if not isinstance(ranges, Mapping) or not ranges:
            raise ParameterError(f'ranges must be a dict such as {{"link.delay": (0, 0.1)}}, not {ranges!r}.')
        if not isinstance(parameters, Mapping | None):
            raise ParameterError(
                f'parameters must be a dict such as {{"law.damping": 300}}, not {parameters!r}.'
            )
        self.analysis, self.model = loop_analysis(wire, open, check), model_of(system)
        self.at, self.t = at, t
        self.groups = [as_names("A key of ranges", key) for key in ranges]
        self.names = [name for group in self.groups for name in group]
        if not all(self.groups) or len(set(self.names)) < len(self.names):
            raise ParameterError(f"Each range needs names of its own, but they are {list(ranges)}.")
        self.given = getattr(at, "parameters", {}) | dict(parameters or {})
        ends = [as_real(f"The range of {name}", ranges[name]) for name in ranges]
        for name, pair in zip(ranges, ends, strict=True):
            if pair.shape != (2,) or pair[0] > pair[1]:
                raise ParameterError(f"The range of {name} must be (lowest, highest), not {ranges[name]!r}.")
        self.low, self.high = np.transpose(ends)
        for corner in (0.0, 1.0):  # refuse a bad name or value now, not in the middle of the search
            self.model.with_parameters(self.parameters(np.full(len(ends), corner)))
        self.start = self._nominal()
        self._first = self.loop(self.start)
        self.analysis.check = False  # until the cases that are reported
        require_scalar(self._first.width, wire)
        poles = np.abs(self._first.nominal.poles[~self._first.nominal.rigid])
        poles = poles[(poles > 0) & np.isfinite(poles)]
        self._bands = np.geomspace(poles.min(initial=1) / 2, poles.max(initial=1) * 2, _BANDS)

    def _nominal(self) -> np.ndarray:
        """Return the model's own values where they lie inside their ranges, and else the middles."""
        own, start = self.model.with_parameters(self.given)[1].blocks, []
        for (name, *_), low, high in zip(self.groups, self.low, self.high, strict=True):
            base = split_index(name)[0]
            path, _, field = base.rpartition(".")
            held = getattr(own[path], field)
            value = np.asarray(np.nan if held is None else as_real(base, held, infinite=True))
            picked = value.flat[elements_of(name, value.shape).ravel()]
            if np.ptp(picked) > 0:
                raise ParameterError(
                    f"{name} holds several different numbers, and one range would make them equal. "
                    f'Give a range to each element, as in "{base}[{",".join("0" * value.ndim)}]".'
                )
            start.append((picked[0] - low) / (high - low) if low < picked[0] < high else 0.5)
        return np.round(start, 13)

    def budget(self) -> int:
        """Return how many cases are tried by default. The same model always gets the same."""
        first, size = self._first, len(self.groups)
        cost = (1 + (len(first.nominal.roots) / 45) ** 2) * (20 if first.whole is None else 1)
        return int(np.clip(3600 / cost, 60 * size**0.5, min(600 * size - 200, 2000)))

    def values(self, x: np.ndarray) -> dict[str, float]:
        values = ((1 - x) * self.low + x * self.high).tolist()
        return {name: value for group, value in zip(self.groups, values, strict=True) for name in group}

    def parameters(self, x: np.ndarray) -> dict[str, Any]:
        values: dict[str, Any] = self.values(x)
        for name in self.names:  # a parameter keeps its shape, so that its block need not be traced again
            if shape := getattr(self.model.parameters.get(name), "shape", ()):
                values[name] = np.full(shape, values[name])
        return self.given | values

    def loop(self, x: np.ndarray) -> Loop:
        where = ", ".join(f"{name} = {value:g}" for name, value in self.values(x).items())
        parameters = self.parameters(x)
        try:
            at = point_for(self.at, parameters, "a dict of the parameters")
            loop = Loop.of(self.analysis.exact(self.model, at, self.t, parameters, where)[0])
            loop.nominal  # noqa: B018 (so that a failure names its case)
        except DesignError as error:
            raise DesignError(f"At {where}: {error}") from None
        return loop

    def sample(self, x: np.ndarray) -> Sample:
        loop = self.loop(x)
        spectrum = loop.nominal
        if spectrum.unstable:
            raise _Unstable(x)
        edges, curve = edges_of(loop)
        poles = spectrum.poles[~spectrum.lasting]
        poles = poles[np.isfinite(poles) & (np.abs(poles.imag) <= spectrum.reach)]
        damping = -poles.real / np.abs(poles)
        ringing = poles[poles.imag > 0]
        with np.errstate(divide="ignore"):
            margins = np.log(
                [np.log(edges.gain), -np.log(edges.lower_gain), edges.phase_degrees, edges.delay]
            )
            guides, hints = self._nearness(curve or Curve(np.ones(1), np.zeros(1)))
            scores = np.concatenate([margins, guides, np.log([damping.min(initial=np.inf)])])
        return Sample(scores, hints, ringing[np.argsort(-ringing.imag)])

    def _nearness(self, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
        """Return how near the curve comes to -1, and a peak to the unit circle: in all, and in each band."""
        size, distance = np.abs(curve.values), np.log(np.abs(1 + curve.values))
        peaks = np.pad((size[1:-1] > size[2:]) & (size[1:-1] >= size[:-2]) & (size[1:-1] < 1), 1)[: len(size)]
        shortfall = np.where(peaks, -np.log(size), np.inf)
        hints = np.full((2, _BANDS + 1), np.inf)
        for row, values in zip(hints, (distance, shortfall), strict=True):
            np.minimum.at(row, np.searchsorted(self._bands, curve.frequencies), values)
        return np.where(size.any(), hints.min(axis=1), np.inf), hints.ravel()

    def unstable(self, x: np.ndarray, tried: int) -> WorstMargins:
        """Return the result for an unstable case, after moving to where it shows plainly in a run."""

        def decay(point: np.ndarray) -> Sample:
            return Sample(np.array([-self.loop(point).nominal.worst.real]), np.zeros(0), np.zeros(0))

        search = BoxSearch(decay, len(x), 10 + 4 * len(x))
        with suppress(Spent):
            search.descend(0, x)
        best = search.best(0)
        x = best if self.loop(best).nominal.unstable else x
        note = f"The closed loop has a pole at {pole_text(self.loop(x).nominal.worst)} there."
        parameters, tried = dict.fromkeys(_KINDS, self.parameters(x)), tried + len(search.samples)
        notes = note, *self._first.folding()
        return WorstMargins(False, 1.0, 1.0, 0.0, 0.0, parameters, {}, tried, self.names, notes)
