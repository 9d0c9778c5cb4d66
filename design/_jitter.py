"""Jitter against wheel speed: the steady response of the linear model to each line of each wheel."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..blocks import ReactionWheels
from ..core import (
    Array,
    DesignError,
    Diagram,
    ParameterError,
    as_real,
    checked_axes,
    checked_keywords,
    require_positive,
    suggest_names,
    warn,
)
from ..core._drawing._canvas import plot_text
from ..core._units import converted, speed_factor
from ..solvers import Model
from ..solvers._analysis._analysis import Analysis
from ..solvers._analysis._delays import with_pade
from ..solvers._analysis._loop import spectrum_of
from ..solvers._analysis._rewired import Request
from ..solvers._analysis._slopes import Slopes
from ..solvers._analysis._spectrum import pole_text
from ..solvers._analysis._subsystem import model_of
from ..solvers._compiler._names import as_names, pick_with_angles
from ._harmonic_response import HarmonicResponse

_IDEAL = {"friction": 0.0, "drag": None, "max_speed": None, "max_momentum": None}
_MODE_SPEEDS = 9  # at which the modes are found; gyroscopic terms move them smoothly in between
_PEAKS_CLIMBED = 4
_MOST_ALIASES = 1000  # beyond which only those of the fastest clock are searched


class WheelJitter:
    """The steady vibration that wheels cause. Made by `wheel_jitter`; print it to read its worst.

    The dicts have each output by name, and each element of one, such as "hub.attitude[x]".

    Attributes
    ----------
    speeds : ndarray
        As they were given.
    multiples : ndarray
        Of a wheel's speed, for each of its lines.
    rms : dict
        The RMS at each speed.
    contributions : dict
        The same for each line alone, with two last axes for the wheel and the multiple. Their squares add up.
    worst, worst_speed : dict
        The largest RMS from the lowest to the highest speed, the resonances between them included, and
        the speed at which it comes.
    """

    def __init__(
        self,
        speeds: np.ndarray,
        multiples: np.ndarray,
        variances: Mapping[float, np.ndarray],
        rows: Mapping[str, Any],
        units: Mapping[str, str],
    ) -> None:
        self.speeds, self.multiples, self._units = speeds, multiples, units
        self._speeds = np.array(sorted(variances))
        self._curves = curves = np.sqrt([variances[speed].sum(axis=(1, 2)) for speed in self._speeds])
        given = np.array([variances[speed] for speed in speeds])
        self.contributions = {name: np.sqrt(given[:, row]) for name, row in rows.items()}
        self.rms = {name: np.sqrt(given[:, row].sum(axis=(-2, -1))) for name, row in rows.items()}
        self.worst = {name: curves.max(axis=0)[row] for name, row in rows.items()}
        self.worst_speed = {name: self._speeds[curves.argmax(axis=0)[row]] for name, row in rows.items()}

    def __repr__(self) -> str:
        width = max(map(len, self._units))
        lines = [
            f"{label:<{width}} {self.worst[label]:>10.4g} {unit:<6} {self.worst_speed[label]:>8.5g} rad/s"
            for label, unit in self._units.items()
        ]
        return "\n".join([f"{'':<{width}} {'worst RMS':>10} {'':<6} {'at speed':>8}", *lines])

    @checked_keywords
    def plot(self, *, unit: str = "rad", speed_unit: str = "rad/s", axes: Any = None) -> Any:
        """Plot each output's RMS against the speed, with a dot at its worst, and return the axes.

        Parameters
        ----------
        unit : "rad", "deg" or "arcsec"
            For the outputs that are angles or their rates.
        speed_unit : "rad/s", "Hz" or "rpm"
        axes : matplotlib axes, optional
        """
        shown = [converted(own, unit) or (1.0, own) for own in self._units.values()]
        speeds, axes = self._speeds * speed_factor("speed_unit", speed_unit), checked_axes(axes)
        common = shown[0][1] if len({symbol for _, symbol in shown}) == 1 else ""
        for label, (factor, symbol), curve in zip(self._units, shown, self._curves.T, strict=True):
            text = label if common or not symbol else f"{label} ({symbol})"
            height = curve * factor
            axes.plot(
                speeds, height, marker="o", markersize=4, markevery=[curve.argmax()], label=plot_text(text)
            )
        axes.set(xlabel=f"wheel speed ({speed_unit})", ylabel=f"RMS ({common})" if common else "RMS")
        if self._curves.any():
            axes.set_yscale("log")
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, 1e-6 * high), high)
        axes.grid(True, color="0.9")
        axes.legend(fontsize="small")
        return axes


@checked_keywords
def wheel_jitter(
    system: Diagram | Model,
    wheels: str,
    outputs: str | Sequence[str],
    speeds: Array,
    *,
    ratios: Array = 1.0,
    parameters: Mapping[str, Any] | None = None,
    pade: int | None = None,
    check: bool = True,
) -> WheelJitter:
    """Return the steady jitter that the imbalance of some wheels causes, against their speed.

    The diagram is linearized at its start, with its loops closed and with the wheels balanced and spinning,
    so that their gyroscopic torque moves the modes. Each line of each wheel then shakes that model. The
    RMS is over all time, with what sampled loops alias. Lines add as squares, which is the mean over
    their phases: wheels that keep exactly one speed can add up to more.

    Parameters
    ----------
    system : Diagram or Model
    wheels : str
        The path of a `ReactionWheels` block.
    outputs : list of str
        As for `linearize`.
    speeds : array_like
        Positive, in rad/s.
    ratios : float or array_like
        Each wheel's speed as a multiple of those: [1, -1, 1, -1] for a pyramid that holds no momentum.
    parameters, pade, check : optional
        As for `linearize`.

    Returns
    -------
    WheelJitter

    Raises
    ------
    DesignError
        If the model is unstable at one of the speeds.

    Examples
    --------
    >>> from flexcraft.blocks import ReactionWheels, RigidHub
    >>> from flexcraft.core import Diagram
    >>> craft = Diagram()
    >>> _ = craft.add("hub", RigidHub(50, [10, 10, 10]))
    >>> _ = craft.add("wheel", ReactionWheels([0, 0, 1], inertia=0.01, dynamic_imbalance=1e-5))
    >>> craft.attach("wheel", "hub")
    >>> jitter = wheel_jitter(craft, "wheel", "hub.attitude[x]", [100, 600])
    >>> (1e6 * jitter.rms["hub.attitude[x]"]).round(3)
    array([0.708, 0.708])
    """
    model, names = model_of(system), as_names("outputs", outputs)
    speeds, ratios = np.atleast_1d(as_real("speeds", speeds)), as_real("ratios", ratios)
    if not names or speeds.ndim != 1 or not len(speeds):
        raise ParameterError('Give outputs such as ["hub.attitude[x]"], and a list of speeds.')
    require_positive("speeds", speeds.min())
    blocks = model.with_parameters(parameters)[1].blocks
    known = [path for path, block in blocks.items() if isinstance(block, ReactionWheels)]
    if wheels not in known:
        raise ParameterError(f"{wheels} is not a ReactionWheels block. {suggest_names(wheels, known)}")
    block: Any = blocks[wheels]
    multiples, loads = block.disturbances()
    if not loads.any():
        raise ParameterError(
            f"{wheels} is balanced. Give it static_imbalance, dynamic_imbalance or harmonics."
        )
    if ratios.shape not in ((), (len(loads),)) or not ratios.any():
        raise ParameterError(
            f"ratios must be one number, or {len(loads)}: one for each wheel. One must turn."
        )
    ratios = np.broadcast_to(ratios, len(loads))
    rows, units = dict[str, Any](), dict[str, str]()
    for name in names:
        picked = pick_with_angles(model.equations, name, "output")
        if repeated := units.keys() & picked.labels:
            raise ParameterError(f"outputs names {min(repeated)} twice. Leave one out.")
        own = {label: k for k, label in enumerate(picked.labels, len(units))}
        rows |= own | {name: list(own.values()) if len(own) > 1 else len(units)}
        units |= dict.fromkeys(own, "rad" if picked.angles else model.unit(name))

    analysis = Analysis(Request((f"{wheels}.root.bias",), names), pade, check=check)
    ideal = dict(parameters or {}) | {f"{wheels}.{name}": value for name, value in _IDEAL.items()}

    def linearized(speed: float) -> Slopes:
        momentum = np.squeeze(block.inertia * ratios * speed)
        slopes = analysis.exact(model, {f"{wheels}.momentum": momentum}, None, ideal)[0]
        analysis.check = False
        if slopes.delays and not analysis.pade:
            raise DesignError(f"The delay in {slopes.delays[0][0]} has to be approximated. Pass pade=4.")
        return with_pade(slopes, analysis.pade) if slopes.delays and analysis.pade else slopes

    at_speed = _between(linearized(0.0), linearized(speeds.max()), speeds.max())
    paces, variances = np.outer(ratios, multiples), dict[float, np.ndarray]()

    def variance(speed: float) -> np.ndarray:
        if speed not in variances:
            response = HarmonicResponse(at_speed(speed))
            parts = variances[speed] = np.zeros((len(units), *paces.shape))
            for pace in np.unique(paces[(paces != 0) & loads.any(axis=2)]):
                lines = paces == pace
                sizes = (ratios[np.nonzero(lines)[0]] * speed) ** 2
                parts[:, lines] = response.variances(pace * speed, loads[lines].T * sizes)
        return variances[speed].sum(axis=(1, 2))

    coarse, lines = (
        np.linspace(speeds.min(), speeds.max(), _MODE_SPEEDS),
        np.unique(np.abs(paces[paces != 0])),
    )
    for speed in np.unique(coarse):
        if (spectrum := spectrum_of(at_speed(speed).alone())).unstable:
            raise DesignError(
                f"At a wheel speed of {speed:.4g} rad/s the model is unstable, with a pole at "
                f"{pole_text(spectrum.worst)}, so it has no steady jitter. mode_table shows the states in it."
            )
    resonances = _resonances(at_speed, coarse, lines)
    aliases = _aliases(at_speed(0.0), spectrum.poles[~spectrum.lasting], coarse, lines)
    grid = np.unique([*speeds, *resonances, *aliases])
    curves = np.transpose([variance(speed) for speed in grid])
    for row, curve in enumerate(curves):
        _climb(lambda speed, row=row: variance(speed)[row], grid, curve)
    for speed in (speed for speed, undamped in resonances.items() if undamped and check):
        if (variance(speed) > 1e3 * variance(0.999 * speed) + 1e-20 * curves.max()).any():
            warn(
                f"At a wheel speed of {speed:.5g} rad/s a line meets a mode with no damping, so the jitter "
                "there has no bound. Give that mode its damping."
            )
            break
    return WheelJitter(speeds, multiples, variances, rows, units)


def _climb(height: Callable[..., float], grid: np.ndarray, curve: np.ndarray) -> None:
    """Ask for the height at the very tops of a curve's highest peaks."""
    from scipy.optimize import minimize_scalar

    tops = np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] > curve[2:])) + 1
    for top in tops[np.argsort(-curve[tops])][:_PEAKS_CLIMBED]:
        minimize_scalar(lambda speed: -height(speed), tuple(grid[top - 1 : top + 2]), tol=1e-6)


def _between(still: Slopes, fastest: Slopes, top: float) -> Callable[[float], Slopes]:
    """Return the slopes as a function of the speed, in which the wheels' gyroscopic torque is linear."""

    def at_speed(speed: float) -> Slopes:
        def mixed(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            return low + speed / top * (high - low)

        ticks = zip(still.ticks, fastest.ticks, strict=True)
        return replace(
            still,
            rates=mixed(still.rates, fastest.rates),
            outputs=mixed(still.outputs, fastest.outputs),
            ticks=[(time, mixed(low, high)) for (time, low), (_, high) in ticks],
        )

    return at_speed


def _resonances(
    at_speed: Callable[[float], Slopes], speeds: np.ndarray, paces: np.ndarray
) -> dict[float, bool]:
    """Return the speeds, from the first to the last, where a line meets a mode, and if it is undamped."""
    from scipy.optimize import brentq

    @cache
    def modes(speed: float) -> np.ndarray:
        slopes = at_speed(speed)
        return np.sort(-1j * np.linalg.eigvals(slopes.rates[:, : len(slopes.states)]))

    found = {}
    for pace in paces:
        above = np.array([modes(speed).real > pace * speed for speed in speeds])
        for k, mode in np.argwhere(above[1:] != above[:-1]):
            speed = brentq(lambda w, m=mode, p=pace: modes(w)[m].real - p * w, *speeds[k : k + 2], rtol=1e-6)
            pole = modes(speed)[mode]
            found[speed * (1 - 1e-9)] = abs(pole.imag) < 1e-9 * pole.real  # never exactly on a pole
    return found


def _aliases(slopes: Slopes, poles: np.ndarray, speeds: np.ndarray, paces: np.ndarray) -> list[float]:
    """Return speeds at which the samplers take a line for a motion that is slow enough to answer."""
    if not slopes.ticks:
        return []
    rate = 2 * np.pi / slopes.period
    if speeds[-1] * paces.sum() > _MOST_ALIASES * rate:
        rate *= len(slopes.ticks)
    beat = np.median(np.abs(poles[np.abs(poles) < rate / 2]).tolist() or rate / 20)
    found = np.concatenate([np.arange(rate + beat, speeds[-1] * pace, rate) / pace for pace in paces])
    return found[found > speeds[0]].tolist()
