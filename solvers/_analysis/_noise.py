"""A noise budget: each random source's share of an output's RMS."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import Array, DesignError, Diagram, ParameterError
from ...core._checks import as_real, checked_keywords
from ...core._drawing._canvas import checked_axes, plot_text
from ...core._errors import UnknownNameError, suggest_names
from ...core._units import shown_in, speed_factor
from .._compiler._model import Model
from .._compiler._names import as_names, pick_with_angles, shape_of
from .._compiler._slots import SlotKind
from .._results._angles import unit_of
from .._results._run import Run
from ._analysis import Analysis
from ._loop import spectrum_of
from ._point import At, operating_point
from ._rewired import Request
from ._spectrum import pole_text
from ._subsystem import model_of
from ._system import band, resolving
from ._variance import Shaken


class _Source(NamedTuple):
    """One Random port: the system that its block shakes, and which of that system's inputs are its own."""

    shaken: Shaken
    inputs: np.ndarray


class NoiseBudget:
    """The steady response to a diagram's random sources. Made by `noise_budget`; print it to read it.

    A source is named by its block, or as "block.port" if the block has several `Random` ports.

    Attributes
    ----------
    rms : dict
        For each output, the root of its variance over time, shaped like the signal.
    contributions : dict
        For each output, the RMS that each source causes alone. Their squares add up.
    shares : dict
        The same as fractions of the variance.
    """

    def __init__(
        self,
        sources: dict[str, _Source],
        variances: dict[str, np.ndarray],
        rows: dict[str, np.ndarray],
        labels: list[str],
        units: dict[str, str],
    ) -> None:
        self._sources, self._variances, self._labels, self._units = sources, variances, labels, units
        self._rows = {label: np.array(k) for k, label in enumerate(labels)} | rows
        self._total = total = np.sum([np.zeros(len(labels)), *variances.values()], axis=0)
        self.rms = {name: np.sqrt(total)[row] for name, row in rows.items()}
        self.contributions = {
            name: {source: np.sqrt(part)[row] for source, part in variances.items()}
            for name, row in rows.items()
        }
        self.shares = {
            name: {source: (part / np.where(total > 0, total, 1))[row] for source, part in variances.items()}
            for name, row in rows.items()
        }

    def __repr__(self) -> str:
        width = max(map(len, [*self._labels, *(f"  {source}" for source in self._sources)]))
        lines = [f"{'':<{width}} {'RMS':>10} {'share':>7}"]
        for k, (label, total) in enumerate(zip(self._labels, self._total, strict=True)):
            lines.append(f"{label:<{width}} {np.sqrt(total):>10.4g} {self._units[label]}".rstrip())
            for source, part in sorted(self._variances.items(), key=lambda item: -item[1][k]):
                if part[k] > 1e-20 * total:
                    lines.append(
                        f"{'  ' + source:<{width}} {np.sqrt(part[k]):>10.4g} {part[k] / total:>7.1%}"
                    )
        return "\n".join(lines)

    def _row(self, name: str) -> np.ndarray:
        if not isinstance(name, str) or name not in self._rows:
            raise UnknownNameError(f"{name} is not in this budget. {suggest_names(name, self._rows)}")
        return self._rows[name]

    def _frequencies(self) -> np.ndarray:
        """Return frequencies that resolve every mode, and the first images of the clocks."""
        poles, rates = [np.zeros(0)], []
        for shaken in {source.shaken for source in self._sources.values()}:
            sampled = shaken.spectrum.poles[~shaken.spectrum.lasting]
            sampled = sampled[np.isfinite(sampled)]
            rates.append(2 * np.pi / max(step.motion.gap for step in shaken.steps))
            rate = 2 * np.pi / shaken.period
            flowing = np.linalg.eigvals(shaken.steps[0].motion.flow)
            flowing = flowing[np.abs(flowing) > rate / 2]
            # A mode shows at its own frequency, and its aliases beside each multiple of the clocks' rate.
            turns = np.union1d([0, 1, 2], np.round(np.abs(flowing.imag) / rate))[:40]
            poles += [np.add.outer(1j * rate * turns, sampled).ravel(), flowing[flowing.real < 0]]
        every = np.concatenate(poles)
        low, high = band(np.append(every, rates), 0.0, 300)
        ripples = [rate / 8 * np.arange(1, 400) for rate in set(rates)]
        return np.unique(np.concatenate([resolving(every, low, high, per_decade=60, pace=0.15), *ripples]))

    @checked_keywords
    def spectrum(
        self,
        name: str,
        source: str | None = None,
        *,
        frequencies: Array = None,
        unit: str | None = None,
        frequency_unit: str = "rad/s",
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return frequencies, and an output's power spectral density, as `Run.spectrum` does.

        The density is one-sided and per unit of frequency, so its integral is the RMS squared.

        Parameters
        ----------
        name : str
            An output, or one element of it.
        source : str, optional
            By default, all of them together.
        frequencies : array_like, optional
            By default, enough to resolve every mode.
        unit, frequency_unit : str, optional
            As for `Run.spectrum`. The latter holds for `frequencies` too.
        """
        rows, per_radian = self._row(name), speed_factor("frequency_unit", frequency_unit)
        ((factor, _),) = shown_in(unit, [name], [self._units[self._labels[rows.flat[0]]]])
        if source is not None and source not in list(self._sources):
            raise UnknownNameError(f"{source} is not a source. {suggest_names(source, self._sources)}")
        w = (
            self._frequencies()
            if frequencies is None
            else np.atleast_1d(as_real("frequencies", frequencies)) / per_radian
        )
        if w.ndim != 1 or not len(w) or (w < 0).any():
            raise ParameterError(f"frequencies must be a list in {frequency_unit}, with none below zero.")
        chosen = list(self._sources) if source is None else [source]
        densities = [np.sum(list(self._densities(row, w, chosen).values()), axis=0) for row in rows.flat]
        return w * per_radian, np.transpose(densities).reshape(len(w), *rows.shape) * factor**2 / per_radian

    def _densities(self, row: int, frequencies: np.ndarray, names: list[str]) -> dict[str, np.ndarray]:
        sources = {name: self._sources[name] for name in names}
        each = {shaken: shaken.densities(row, frequencies) for shaken in {s.shaken for s in sources.values()}}
        return {name: each[source.shaken][source.inputs].sum(axis=0) for name, source in sources.items()}

    @checked_keywords
    def plot(
        self,
        name: str | None = None,
        *,
        run: Run | None = None,
        cumulative: bool = True,
        axes: Any = None,
        unit: str | None = None,
        frequency_unit: str = "rad/s",
    ) -> Any:
        """Plot the RMS that an output has gathered up to each frequency, in all and from each source.

        Parameters
        ----------
        name : str, optional
            One element of the outputs; by default the first.
        run : Run, optional
            A run with even output times, whose own spectrum is laid over the budget.
        cumulative : bool
            If false, plot the spectral densities themselves.
        axes : matplotlib axes, optional
        unit, frequency_unit : str, optional
            As for `Run.spectrum`, such as "arcsec" and "Hz".

        Returns
        -------
        The axes.
        """
        from scipy.integrate import cumulative_trapezoid

        rows = self._row(self._labels[0] if name is None else name)
        if rows.size > 1:
            raise ParameterError(
                f"{name} has {rows.size} elements. Plot one, such as {self._labels[rows.flat[0]]}."
            )
        if not isinstance(run, Run | None):
            raise ParameterError(f"run must be a result of simulate, not a {type(run).__name__}.")
        row, w = rows.item(), self._frequencies()
        label, felt = self._labels[row], [s for s, part in self._variances.items() if part[row] > 0]
        densities = self._densities(row, w, felt)
        total = np.sum([0 * w, *densities.values()], axis=0)
        curves: list[tuple[Any, ...]] = [(source, w, density, {}) for source, density in densities.items()]
        curves.append(("total", w, total, {"color": "black", "zorder": 1.9, "linewidth": 2.2}))
        if run is not None:
            curves.append(("run", *run.spectrum(label), {"color": "0.55", "linestyle": "--"}))
        ((factor, symbol),) = shown_in(unit, [label], [self._units[label]])
        per_radian, axes = speed_factor("frequency_unit", frequency_unit), checked_axes(axes)
        scale = factor**2 / per_radian
        for text, frequencies, density, style in curves:
            frequencies, density = frequencies * per_radian, density * scale
            height = np.sqrt(cumulative_trapezoid(density, frequencies, initial=0)) if cumulative else density
            axes.plot(frequencies, height, label=plot_text(text), **{"linewidth": 1.2} | style)
        gathered = cumulative_trapezoid(total, w, initial=0)
        low, high = per_radian * w[np.searchsorted(gathered, gathered[-1] * np.array([1e-3, 1 - 1e-4]))]
        what = "cumulative RMS" if cumulative else "spectral density"
        suffix = f" ({symbol})" if cumulative else f" (({symbol})² per {frequency_unit})"
        axes.set(xscale="log", xlim=(low, 10 * high), xlabel=f"frequency ({frequency_unit})")
        axes.set_ylabel(plot_text(f"{what} of {label}" + suffix * bool(symbol)))
        if not cumulative and total.any():
            axes.set(yscale="log", ylim=(scale * total.max() * 1e-9, scale * total.max() * 3))
        axes.grid(True, color="0.9")
        axes.legend(fontsize="small")
        return axes


@checked_keywords
def noise_budget(
    system: Diagram | Model,
    outputs: str | Sequence[str],
    *,
    open: str | Sequence[str] = (),
    at: At = None,
    t: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    check: bool = True,
) -> NoiseBudget:
    """Return the steady RMS of some outputs, and each random source's share of it, from the linear model.

    Every `Random` port of every block is a source. The RMS is about the operating point and over all time,
    between the ticks too. Held noise, sampled loops and delays are exact.

    Parameters
    ----------
    system : Diagram or Model
    outputs : list of str
        As for `linearize`.
    open, at, t, parameters, check : optional
        As for `linearize`.

    Returns
    -------
    NoiseBudget

    Raises
    ------
    DesignError
        If the model is unstable, or an output drifts or rings without bound, so that it has no steady RMS.

    Examples
    --------
    >>> from flexcraft.blocks import Lag, Noise
    >>> from flexcraft.core import Diagram
    >>> rig = Diagram()
    >>> _ = rig.add("gust", Noise(2.0, 0.01)), rig.add("lag", Lag(0.5)), rig.connect("gust", "lag")
    >>> round(float(noise_budget(rig, "lag.y").rms["lag.y"]), 3)
    0.199
    """
    model, names, opened = model_of(system), as_names("outputs", outputs), as_names("open", open)
    if not names:
        raise ParameterError('Name the outputs, as in noise_budget(craft, ["hub.attitude[x]"]).')
    equations = operating_point(model, at, t, parameters).case.equations
    paths = list(dict.fromkeys(key.path for key in equations.at_tick if key.kind == SlotKind.RANDOM))
    if not paths:
        raise DesignError(
            f"{model.name} has no random source. Add a Noise block, or give a sensor its noise."
        )
    rows, labels = {}, list[str]()
    for name in names:
        picked = pick_with_angles(equations, name, "output")
        shape = shape_of(equations, name)
        rows[name] = np.arange(len(labels), len(labels) + len(picked.labels)).reshape(shape)
        labels += picked.labels
    sources, variances = {}, {}
    analysis = Analysis(Request(), check=check)
    for path in paths:  # one at a time, since the clocks of two sources need no common period
        analysis.request = Request(outputs=names, open=opened, noise=path)
        slopes, wired = analysis.exact(model, at, t, parameters)
        if path == paths[0] and (spectrum := spectrum_of(slopes.alone())).unstable:
            raise DesignError(
                f"The model is unstable, with a pole at {pole_text(spectrum.worst)}, so it has no steady "
                "RMS. mode_table shows the states that take part."
            )
        if not slopes.ticks or not any(
            tick[:, len(slopes.states + slopes.sampled) :][:, : slopes.inputs].any()
            for _, tick in slopes.ticks
        ):
            continue
        shaken, ports = Shaken(slopes), np.array(wired.input_labels)
        parts = np.array([_steady(shaken, row, label, path) for row, label in enumerate(labels)])
        for port in dict.fromkeys(wired.input_labels):
            source = f"{path}.{port}" if len(set(ports)) > 1 else path
            sources[source], variances[source] = (
                _Source(shaken, ports == port),
                parts[:, ports == port].sum(axis=1),
            )
    units = {label: unit_of(model, label) for label in labels}
    return NoiseBudget(sources, variances, rows, labels, units)


def _steady(shaken: Shaken, row: int, label: str, path: str) -> np.ndarray:
    parts, pole = shaken.variances(row)
    if pole is None:
        return parts
    fault, mend = (
        (
            f"rings ever more in an undamped mode, at {abs(pole.imag):.4g} rad/s or an alias of it",
            "Give that mode its damping",
        )
        if pole.imag
        else ("drifts without bound", "Close a loop that holds it, or ask for its rate")
    )
    raise DesignError(f"Under the noise of {path}, {label} {fault}, so it has no steady RMS. {mend}.")
