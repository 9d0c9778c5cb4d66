"""Follow the poles as a parameter changes, and find where they turn unstable."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core import Array, DesignError, Diagram, ParameterError
from ...core._checks import as_integer, as_real, as_scalar, checked_keywords
from ...core._drawing._canvas import checked_axes, plot_text
from ...core._errors import UnknownNameError, suggest_names
from .._compiler._model import Model
from .._compiler._names import as_names, split_index
from ._analysis import Analysis
from ._point import At, point_for
from ._progress import progress_bar
from ._rewired import Request
from ._spectrum import Spectrum, continuous, damping_ratios
from ._subsystem import model_of

_RESOLUTION = 1e-10
_PLOTS = ("plane", "frequency", "damping")


@dataclass(frozen=True, eq=False)
class RootTracks:
    """The poles for each value of a parameter. Made by `track_roots`.

    Attributes
    ----------
    parameter : str
    values : ndarray
    poles : ndarray
        One row for each value. Each column follows one pole. For a sampled system they are log(z) / period.
    stable : ndarray of bool
        For each value, whether no pole has a positive real part. Undamped and rigid modes count as stable.
    """

    parameter: str
    values: np.ndarray
    poles: np.ndarray
    stable: np.ndarray
    _time_unit: str = field(default="s", repr=False)
    _rigid: Array = field(default=False, repr=False)

    @property
    def frequency(self) -> np.ndarray:
        """The natural frequency of each pole, in rad/s."""
        return np.abs(self.poles)

    @property
    def damping_ratio(self) -> np.ndarray:
        """The damping ratio of each pole: negative if unstable, and NaN for a pole at zero."""
        return damping_ratios(self.poles)

    @checked_keywords
    def plot(self, kind: str = "plane", *, axes: Any = None) -> Any:
        """Plot the tracks.

        Parameters
        ----------
        kind : {"plane", "frequency", "damping"}
            In the complex plane, coloured by the parameter, with a cross at each start. Or each pole's
            natural frequency or damping ratio against the parameter, with unstable values shaded.
        axes : matplotlib axes, optional

        Returns
        -------
        The axes.
        """
        if not isinstance(kind, str) or kind not in _PLOTS:
            raise ParameterError(f"There is no plot {kind!r}. {suggest_names(kind, _PLOTS)}")
        return self._plane(checked_axes(axes)) if kind == "plane" else self._along(kind, checked_axes(axes))

    def _along(self, kind: str, axes: Any) -> Any:
        moving = ~np.broadcast_to(self._rigid, self.poles.shape) & np.isfinite(self.poles)
        shown = np.where(moving, self.frequency if kind == "frequency" else self.damping_ratio, np.nan)
        axes.plot(self.values, shown[:, (moving & (self.poles.imag >= 0)).any(axis=0)], linewidth=1.2)
        if not self.stable.all():
            shade = {"color": "C3", "alpha": 0.1, "linewidth": 0, "step": "mid", "label": "unstable"}
            axes.fill_between(self.values, 0, ~self.stable, transform=axes.get_xaxis_transform(), **shade)
            axes.legend(fontsize="small")
        if kind == "frequency":
            unit = f" (rad/{self._time_unit})" * bool(self._time_unit)
            axes.set(yscale="log", ylabel=plot_text(f"natural frequency{unit}"))
        else:  # light and heavy damping on one scale, with room for both signs
            axes.set_yscale("symlog", linthresh=1e-3)
            axes.set(ylabel="damping ratio", ylim=(min(1.5 * np.nanmin(shown, initial=0), -2e-4), 1.5))
            axes.axhline(0, color="black", linewidth=0.6)
        axes.set_xlabel(plot_text(self.parameter))
        axes.grid(True, color="0.9")
        return axes

    def _plane(self, axes: Any) -> Any:
        real, imaginary = self.poles.real, self.poles.imag
        axes.axvline(0, color="black", linewidth=0.6)
        axes.plot(real, imaginary, color="0.75", linewidth=0.8, zorder=1)
        dots = axes.scatter(real, imaginary, c=np.repeat(self.values, real.shape[1]), s=9, zorder=2)
        axes.plot(real[0], imaginary[0], "x", color="black")
        for axis, part, top in ((axes.xaxis, "real", "1"), (axes.yaxis, "imaginary", "rad")):
            axis.set_label_text(
                plot_text(f"{part} part" + f" ({top}/{self._time_unit})" * bool(self._time_unit))
            )
        axes.figure.colorbar(dots, ax=axes, label=plot_text(self.parameter))
        return axes


@dataclass(frozen=True)
class StabilityBoundary:
    """Where a pole crosses the imaginary axis. Made by `stability_boundary`.

    Attributes
    ----------
    value : float
        Of the parameter.
    frequency : float
        Of the crossing pole, in rad/s.
    stable_below : bool
        Whether the stable side is that of the lower values.
    """

    value: float
    frequency: float
    stable_below: bool


class _Family:
    """A model as a function of one number."""

    def __init__(
        self, system: Diagram | Model, names: Any, analysis: Analysis, at: Any, t: Any, parameters: Any
    ) -> None:
        self.model, self.names = model_of(system), as_names("parameter", names)
        self.analysis, self.at, self.t = analysis, at, t
        self.model.with_parameters(parameters)
        self.parameters, self.label = dict(parameters or {}), ", ".join(self.names)
        if not self.names:
            raise ParameterError('Name the parameter to vary, such as "law.damping".')
        for name in self.names:
            if (base := split_index(name)[0]) not in self.model.parameters:
                raise UnknownNameError(
                    f"{base} is not a parameter. {suggest_names(base, self.model.parameters)}"
                )

    def __call__(self, value: float) -> Spectrum:
        at = point_for(self.at, value, "the value")
        given = getattr(at, "parameters", {}) | self.parameters | dict.fromkeys(self.names, value)
        linear = self.analysis.linear(self.model, at, self.t, given, f"{self.label} = {value:g}").system
        return Spectrum(linear.A, linear.period)


@checked_keywords
def track_roots(
    system: Diagram | Model,
    parameter: str | Sequence[str],
    values: Array,
    *,
    open: str | Sequence[str] = (),
    at: At | Callable[[float], At] = None,
    t: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    pade: int | None = None,
    check: bool = True,
) -> RootTracks:
    """Follow each pole as a parameter changes: a root locus over a gain, a length, a delay or a spin rate.

    Parameters
    ----------
    system : Diagram or Model
    parameter : str or list of str
        A path, or an element such as ``"hub.rate[2]"``. Several take each value together.
    values : array_like
        Close enough together that each pole moves little from one to the next.
    at : optional
        As for `linearize`, or a function of the value that returns the point, if that moves with it.
    open, t, parameters, pade, check : optional
        As for `linearize`.

    Returns
    -------
    RootTracks

    Examples
    --------
    >>> from flexcraft.blocks import Gain, Lag
    >>> from flexcraft.core import Diagram
    >>> loop = Diagram()
    >>> _ = loop.add("plant", Lag(1.0)), loop.add("law", Gain(0)), loop.connect("plant", "law", "plant")
    >>> track_roots(loop, "law.k", [-1, 0, 2]).poles.real.ravel()
    array([-2., -1.,  1.])
    """
    from scipy.optimize import linear_sum_assignment

    analysis = Analysis(Request(open=as_names("open", open)), pade, check=check)
    family, values = _Family(system, parameter, analysis, at, t, parameters), as_real("values", values)
    if values.ndim != 1 or not len(values):
        raise ParameterError(f"values must be a list of numbers, not an array of shape {values.shape}.")
    rows: list[np.ndarray] = []
    periods, stable, rigid = [], [], []
    for k, value in enumerate(progress_bar(family.label, len(values), cases=values.tolist())):
        spectrum = family(value)
        roots = spectrum.roots[np.lexsort((spectrum.roots.imag, np.abs(spectrum.roots)))]
        if rows and len(roots) != len(rows[0]):
            raise DesignError(
                f"There are {len(rows[0])} poles at {family.label} = {values[0]:g}, but {len(roots)} at "
                f"{value:g}, so they cannot be followed. Keep to values at which the states are the same."
            )
        if rows:
            expected = rows[-1]
            if k > 1 and values[k - 1] != values[k - 2]:  # keeps two tracks apart where they cross
                ahead = np.clip((value - values[k - 1]) / (values[k - 1] - values[k - 2]), -2, 2)
                expected = rows[-1] + ahead * (rows[-1] - rows[-2])
            roots = roots[linear_sum_assignment(np.abs(expected[:, None] - roots) ** 2)[1]]
        rows.append(roots)
        rigid.append(np.isin(roots, spectrum.roots[spectrum.rigid]))
        periods.append(spectrum.period)
        stable.append(not spectrum.unstable)
    poles = np.array([continuous(roots, period) for roots, period in zip(rows, periods, strict=True)])
    return RootTracks(family.label, values, poles, np.array(stable), family.model.time_unit, np.array(rigid))


@checked_keywords
def stability_boundary(
    system: Diagram | Model,
    parameter: str | Sequence[str],
    start: float,
    stop: float,
    *,
    points: int = 20,
    open: str | Sequence[str] = (),
    at: At | Callable[[float], At] = None,
    t: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    pade: int | None = None,
    check: bool = True,
) -> StabilityBoundary:
    """Find the first value of a parameter, from `start` towards `stop`, at which stability is lost or gained.

    Undamped and rigid modes count as stable.

    Parameters
    ----------
    system : Diagram or Model
    parameter : str or list of str
        As for `track_roots`.
    start, stop : float
    points : int
        How many even values are tried before bisection. A narrower stretch than they are apart can be missed.
    open, at, t, parameters, pade, check : optional
        As for `track_roots`.

    Returns
    -------
    StabilityBoundary

    Raises
    ------
    DesignError
        If all the values tried are stable, or all unstable.

    Examples
    --------
    >>> from flexcraft.blocks import Gain, TransferFunction
    >>> from flexcraft.core import Diagram
    >>> loop = Diagram()
    >>> _ = loop.add("plant", TransferFunction([-1], [1, 3, 3, 1])), loop.add("law", Gain(1))
    >>> _ = loop.connect("plant", "law", "plant")
    >>> round(stability_boundary(loop, "law.k", 0, 20).value, 6)
    8.0
    """
    analysis = Analysis(Request(open=as_names("open", open)), pade, check=check)
    family = _Family(system, parameter, analysis, at, t, parameters)
    start, stop = as_scalar("start", start), as_scalar("stop", stop)
    if start == stop:
        raise ParameterError("start and stop are the same. Give the ends of a range.")
    tried: dict[bool, tuple[float, Spectrum]] = {}  # the latest value on each side; True is unstable

    def attempt(value: float) -> None:
        spectrum = family(value)
        tried[spectrum.unstable] = value, spectrum

    for value in np.linspace(start, stop, as_integer("points", points, 2)).tolist():
        attempt(value)
        if len(tried) == 2:
            break
    else:
        raise DesignError(
            f"The model is {'unstable' if True in tried else 'stable'} at all {points} values of "
            f"{family.label} from {start:g} to {stop:g}. Widen the range, or raise points."
        )
    least = _RESOLUTION * 1e-3 * abs(stop - start)
    while abs(tried[True][0] - tried[False][0]) > max(_RESOLUTION * abs(tried[True][0]), least):
        attempt((tried[True][0] + tried[False][0]) / 2)
    (safe, _), (unsafe, spectrum) = tried[False], tried[True]
    return StabilityBoundary((safe + unsafe) / 2, abs(spectrum.worst.imag), safe < unsafe)
