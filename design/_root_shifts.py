"""Where feedback moves the roots of flexible modes, and where sensors may go, after Gevarter (1965)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core import (
    Array,
    DesignError,
    ParameterError,
    as_real,
    as_scalar,
    checked_axes,
    checked_keywords,
    require_nonnegative,
    suggest_names,
)
from ..core._drawing._canvas import plot_text
from ..solvers._analysis._point import require_arguments
from ..solvers._analysis._spectrum import Spectrum
from ._modal_form import ModalForm, clusters, modal_form, state_space
from ._plants import Matrices, as_matrix, matrices_of

_ESTIMATES = ("small_gain", "large_gain")


class _Controller(NamedTuple):
    """u = −(rate s + rest(s)) y."""

    rate: np.ndarray
    rest: Matrices

    def at(self, s: complex) -> np.ndarray:
        return self.rate * s + self.rest.at(s)

    def slope(self, s: complex) -> np.ndarray:
        A, B, C, _ = self.rest
        resolvent = np.linalg.inv(s * np.eye(len(A)) - A)
        return self.rate - C @ resolvent @ resolvent @ B


def _controller(given: Any, inputs: int, outputs: int) -> _Controller:
    """Read (position gain, rate gain) or a system. A single channel is repeated on every axis."""
    if isinstance(given, tuple | list):
        if len(given) != 2:
            raise ParameterError("controller must be (position gain, rate gain), or a python-control system.")
        position, rate = (_gain(gain, inputs, outputs) for gain in given)
        return _Controller(rate, Matrices(np.zeros((0, 0)), np.zeros((0, outputs)), rate[:, :0], position))
    rate, given = _split_rate(given) if hasattr(given, "num") else (np.zeros(()), given)
    rest = matrices_of("controller", given)
    rate = np.broadcast_to(rate, rest.D.shape)
    if rest.D.shape == (1, 1) and inputs == outputs:
        rate, *parts = (np.kron(np.eye(inputs), part) for part in (rate, *rest))
        rest = Matrices(*parts)
    if rest.D.shape != (inputs, outputs):
        raise ParameterError(
            f"The controller must take the plant's {outputs} outputs to its {inputs} inputs, "
            f"not {rest.D.shape[1]} to {len(rest.D)}."
        )
    return _Controller(rate, rest)


def _gain(value: Array, inputs: int, outputs: int) -> np.ndarray:
    gain = as_real("A controller gain", value)
    if inputs == outputs and gain.shape in ((), (inputs,)):
        gain = gain * np.eye(inputs)
    return as_matrix("A controller gain", gain, inputs, outputs)


def _split_rate(transfer: Any) -> tuple[np.ndarray, Any]:
    """Return a transfer matrix's term in s, which no state-space form holds, and the rest."""
    import control

    rate = np.zeros((transfer.noutputs, transfer.ninputs))
    numerators = [list(row) for row in transfer.num]
    for i, j in np.ndindex(rate.shape):
        above, below = transfer.num[i][j], transfer.den[i][j]
        if len(above) == len(below) + 1:
            rate[i, j] = above[0] / below[0]
            numerators[i][j] = above[1:] - rate[i, j] * np.append(below[1:], 0)
    return rate, control.tf(numerators, transfer.den, transfer.dt)


def _check_method(method: str, known: tuple[str, ...]) -> None:
    if method not in known:
        raise ParameterError(f"There is no method {method!r}. {suggest_names(method, known)}")


def _as_modes(plant: Any) -> ModalForm:
    return plant if isinstance(plant, ModalForm) else modal_form(plant)


@checked_keywords
def root_estimates(
    plant: Any, controller: Any, *, method: str = "small_gain", spacing: float = 1e-6
) -> np.ndarray:
    """Return estimates of the closed-loop root near each mode's upper pole, under u = −H(s) y.

    They hold while a root moves little beside its distance to the other modes, so not for rigid modes
    under real gains. Modes of one frequency are treated together, which covers axes coupled by flexure.
    With zero damping, ``roots.real / frequencies`` is the least damping ratio that each mode needs at
    small gain.

    Parameters
    ----------
    plant : ModalForm or python-control system
        A system is read by `modal_form`.
    controller : (position gain, rate gain) or python-control system
        H. A gain is one number, one per axis, or a matrix. A single transfer function acts on each axis.
    method : {"small_gain", "large_gain"}
        The first is linear in H. The second adds the loop closed through all the other modes.
    spacing : float
        Modes whose frequencies differ by less than this fraction are treated together.

    Returns
    -------
    ndarray
        One complex root per mode; NaN for a mode of zero frequency.

    Examples
    --------
    >>> root_estimates(ModalForm([10], 0.01, actuators=[1], sensors=[-0.5]), (0, 1))
    array([0.15+10.j])
    """
    _check_method(method, _ESTIMATES)
    require_nonnegative("spacing", spacing := as_scalar("spacing", spacing))
    modes = _as_modes(plant)
    law = _controller(controller, modes.actuators.shape[1], len(modes.sensors))
    return _estimates(modes, law, method, spacing)


def _estimates(modes: ModalForm, law: _Controller, method: str, spacing: float) -> np.ndarray:
    roots = np.full(len(modes.frequencies), complex(np.nan, np.nan))
    for group in clusters(modes.frequencies, spacing):
        if not (p := modes.frequencies[group[0]]):
            continue
        # With s = j p (1 − x), each mode's s² + 2ζ p s + p² is 2 p² (x + offset), to first order in x.
        ratios, u, a = modes.frequencies / p, modes.actuators[group], modes.sensors[:, group]
        offsets = np.diag((ratios**2 - 1) / 2 + 1j * modes.damping_ratio * ratios)[np.ix_(group, group)]
        try:
            gain, lead = law.at(1j * p) / p**2, np.eye(len(group))
            if method == "large_gain":
                others = np.delete(np.arange(len(ratios)), group)
                background = modes.sensors[:, others] / (1 - ratios[others] ** 2) @ modes.actuators[others]
                u = u @ np.linalg.inv(np.eye(len(gain)) - gain @ background)
                lead = lead - 0.5j * u @ law.slope(1j * p) @ a / p
            shifts = np.linalg.eigvals(-np.linalg.solve(lead, offsets + u @ gain @ a / 2))
        except np.linalg.LinAlgError:
            raise DesignError(
                f"There is no estimate at {p:.4g} rad/s: the loop has another pole there."
            ) from None
        near = 1j * p * (1 - shifts)
        roots[group] = near[np.argsort(near.imag)]
    return roots


def _closed_loop(plant: Matrices, law: _Controller) -> Spectrum:
    (A, B, C, D), (Ac, Bc, Cc, Dc) = plant, law.rest
    if law.rate.any() and D.any():
        raise DesignError("A rate gain needs a plant without feedthrough. Choose position or angle outputs.")
    try:
        u = -np.linalg.solve(
            np.eye(len(Dc)) + Dc @ D + law.rate @ C @ B, np.hstack([Dc @ C + law.rate @ C @ A, Cc])
        )
    except np.linalg.LinAlgError:
        raise DesignError("The controller and the plant's feedthrough form a singular loop.") from None
    opened = np.block([[A, np.zeros((len(A), len(Ac)))], [Bc @ C, Ac]])
    return Spectrum(opened + np.vstack([B, Bc @ D]) @ u, 0.0)


@dataclass(frozen=True, eq=False)
class PlacementMap:
    """Closed-loop stability over a grid of places.

    Attributes
    ----------
    places : tuple of ndarray
        The grid's axes.
    growth : ndarray
        The largest real part of a root, with one dimension per axis.
    stable : ndarray of bool
        Where no root grows by more than rounding error. An undamped mode that is not excited passes.
    """

    places: tuple[np.ndarray, ...]
    growth: np.ndarray
    stable: np.ndarray

    @checked_keywords
    def plot(self, *labels: str, axes: Any = None) -> Any:
        """Plot the growth over one or two places, and mark where the loop is stable.

        Parameters
        ----------
        *labels : str
            A name for each place.
        axes : matplotlib axes, optional

        Returns
        -------
        The axes.
        """
        from matplotlib.colors import TwoSlopeNorm

        if len(self.places) > 2:
            raise ParameterError(f"A map of {len(self.places)} axes cannot be drawn. Plot a slice of growth.")
        if len(labels) > len(self.places) or not all(isinstance(label, str) for label in labels):
            raise ParameterError(
                f"Give at most {len(self.places)} names, one for each place, and any axes as axes=."
            )
        axes = checked_axes(axes)
        names = [*map(plot_text, labels), *(f"place {n + 1}" for n in range(len(labels), 2))]
        quantity = "largest real part"  # in the plant's own unit of time
        rising = np.ix_(*map(np.argsort, self.places))
        places, growth, stable = list(map(np.sort, self.places)), self.growth[rising], self.stable[rising]
        if len(places) == 1:
            axes.plot(*places, growth)
            axes.axhline(0, color="black", linewidth=0.6)
            band = axes.get_xaxis_transform()
            axes.fill_between(*places, 0, 1, where=stable, transform=band, alpha=0.15, label="stable")
            axes.set(xlabel=names[0], ylabel=quantity)
            axes.legend()
            return axes
        span = np.abs(growth).max() or 1.0
        low, high = min(growth.min(), -1e-3 * span), max(growth.max(), 1e-3 * span)
        mesh = axes.pcolormesh(*places, growth.T, cmap="RdBu_r", norm=TwoSlopeNorm(0, low, high))
        if stable.any() and not stable.all() and min(stable.shape) > 1:
            axes.contour(*places, stable.T, levels=[0.5], colors="black", linewidths=0.8)
        axes.figure.colorbar(mesh, ax=axes, label=f"{quantity}; blue is stable")
        axes.set(xlabel=names[0], ylabel=names[1])
        return axes


@checked_keywords
def placement_map(
    plant_at: Callable[..., Any], controller: Any, *places: Array, method: str = "exact"
) -> PlacementMap:
    """Return the stability of the loop u = −H(s) y for every combination of sensor or actuator places.

    Parameters
    ----------
    plant_at : callable
        Takes one number from each of `places`, and returns a `ModalForm` or a python-control system.
    controller : (position gain, rate gain) or python-control system
        As in `root_estimates`.
    *places : array_like
        The values to try, one list per argument of `plant_at`.
    method : {"exact", "small_gain", "large_gain"}
        Eigenvalues, or the estimates for all modes of non-zero frequency.

    Returns
    -------
    PlacementMap

    Examples
    --------
    >>> def rod(x):  # pushed at one end, measured at x
    ...     return ModalForm([0, np.pi], 0, actuators=[1, 2], sensors=[1, np.cos(np.pi * x)])
    >>> placement_map(rod, (0.1, 0.1), [0, 0.4, 0.6, 1]).stable
    array([ True,  True, False, False])
    """
    _check_method(method, ("exact", *_ESTIMATES))
    axes = tuple(np.atleast_1d(as_real("places", values)) for values in places)
    if not callable(plant_at) or not axes or any(axis.ndim != 1 or not axis.size for axis in axes):
        raise ParameterError("Give a function of the places, a controller, and a list for each argument.")
    require_arguments("plant_at", plant_at, len(axes), "one place from each list")
    growth = np.empty([len(axis) for axis in axes])
    stable = np.empty(growth.shape, dtype=bool)
    laws: dict[tuple[int, ...], _Controller] = {}
    for index in np.ndindex(growth.shape):
        plant = plant_at(*(float(axis[i]) for axis, i in zip(axes, index, strict=True)))
        system = state_space(plant) if isinstance(plant, ModalForm) else matrices_of("The plant", plant)
        if (size := system.D.T.shape) not in laws:
            laws[size] = _controller(controller, *size)
        if method == "exact":
            spectrum = _closed_loop(system, laws[size])
            roots, stable[index] = spectrum.roots, not spectrum.unstable
        else:
            roots = _estimates(_as_modes(plant), laws[size], method, 1e-6)
            roots = roots[~np.isnan(roots)]
            stable[index] = (roots.real <= 1e-12 * np.abs(roots)).all()
        if not roots.size:
            raise DesignError("The plant has no flexible mode to judge. Use method='exact'.")
        growth[index] = roots.real.max()
    return PlacementMap(axes, growth, stable)
