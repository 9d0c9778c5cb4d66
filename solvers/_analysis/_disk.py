"""The disk margin: how far gain and phase may change together, in all channels of a wire at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from ...core import DesignError
from ...core._checks import checked_keywords
from ...core._drawing._canvas import checked_axes
from ._loop import Loop
from ._margins import loop_of
from ._nichols import gain_text
from ._point import At
from ._scan import Probe, first_unstable
from ._slopes import solved
from ._spectrum import Spectrum
from ._system import Response, System, band, resolving

_BEYOND = 1e4
_NEAR_PEAK = 0.85  # the least share of its peak that a resolved resonance shows at the nearest frequency


@dataclass(frozen=True, eq=False, repr=False)
class DiskMargins:
    """The largest balanced disk of changes that a loop bears. Made by `disk_margins`; print it to read it.

    Each channel may be multiplied, on its own, by any (1 + δ/2) / (1 − δ/2) with a complex ``|δ| < alpha``.

    Attributes
    ----------
    alpha : float
    frequency : float
        At which the loop rings when it is pushed past the disk, in rad/s.
    notes : tuple of str
        What else a reader must know.
    """

    alpha: float
    frequency: float
    notes: tuple[str, ...] = ()
    _curve: tuple[np.ndarray, np.ndarray] | None = field(default=None)

    @property
    def gain(self) -> float:
        """The factor by which the gains may rise, with no change of phase."""
        return (2 + self.alpha) / (2 - self.alpha) if self.alpha < 2 - 1e-7 else np.inf

    @property
    def lower_gain(self) -> float:
        """The factor to which they may fall."""
        return 1 / self.gain

    @property
    def phase_degrees(self) -> float:
        """The lag or lead that each channel may have, with no change of gain."""
        return float(np.degrees(2 * np.arctan(self.alpha / 2)))

    def __repr__(self) -> str:
        gains = (
            "no limit" if np.isinf(self.gain) else f"{gain_text(self.lower_gain)} to {gain_text(self.gain)}"
        )
        rows = [f"alpha  {self.alpha:.4g} at {self.frequency:.4g} rad/s", f"gain   {gains}"]
        return "\n".join([*rows, f"phase  ±{self.phase_degrees:.1f}°", *self.notes])

    @checked_keywords
    def plot(self, *, axes: Any = None) -> Any:
        """Plot the size of the disk that each frequency allows.

        Parameters
        ----------
        axes : matplotlib axes, optional

        Returns
        -------
        The axes.
        """
        if self._curve is None:
            raise DesignError("This margin was found from the poles, so it has no curve over frequency.")
        axes, (frequencies, sizes) = checked_axes(axes), self._curve
        axes.loglog(frequencies, sizes, linewidth=1.2)
        text = f"alpha {self.alpha:.4g} at {self.frequency:.4g} rad/s"
        axes.plot(np.clip(self.frequency, *frequencies[[0, -1]]), self.alpha, "o", color="C3", label=text)
        axes.set(xlabel="frequency (rad/s)", ylabel="disk margin")
        axes.grid(True, color="0.9")
        axes.legend(fontsize="small")
        return axes


@checked_keywords
def disk_margins(
    loop: Any,
    wire: str | None = None,
    *,
    open: str | Sequence[str] = (),
    at: At = None,
    t: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    check: bool = True,
) -> DiskMargins:
    """Return the balanced disk margin for all channels of a wire at once.

    It is exact for up to three channels, and a guaranteed lower bound for more. Delays are exact.

    Parameters
    ----------
    loop : Diagram, Model or python-control system
        A system is L, with as many outputs as inputs, whose closed loop is I + L.
    wire : str, optional
        In a diagram or model, as for `loop_transfer`.
    open, at, t, parameters, check : optional
        With a wire, as for `linearize`.

    Returns
    -------
    DiskMargins

    Raises
    ------
    DesignError
        If the closed loop is unstable.

    Examples
    --------
    >>> import control
    >>> disk_margins(control.tf(4, [1, 3, 3, 1]))
    alpha  0.3777 at 1.39 rad/s
    gain   × 0.6823 (-3.3 dB) to × 1.466 (+3.3 dB)
    phase  ±21.4°
    """
    broken = loop_of(loop, wire, open, at, t, parameters, check)
    broken.require_stable()
    if broken.whole is None:
        return _searched(broken)
    closed, response = broken.nominal, Response(_sensitivity(broken.whole.split()[0]))
    poles = closed.poles[~closed.rigid]
    grid = resolving(
        poles, *band(np.append(poles, 1 / response.delays), closed.period, _BEYOND), per_decade=24
    )
    if len(response.delays):
        spacing = 0.2 / response.delays.max()
        grid = np.union1d(grid, spacing * np.arange(1, min(3 * closed.reach / spacing + 100, 50_000)))
    frequency, peak, bounds = _peak(response, grid)
    notes = broken.notes() + ("With over three channels, alpha is a lower bound.",) * (broken.width > 3)
    shown = (grid > 100 * grid[0]) & (grid < grid[-1] / (1 if closed.period else 100))
    with np.errstate(divide="ignore"):
        return DiskMargins(float(1 / np.float64(peak)), frequency, notes, (grid[shown], 1 / bounds[shown]))


def _sensitivity(L: System) -> System:
    """Return (I + L)⁻¹ − I/2."""
    matrix, wire = L.matrix, np.arange(L.inputs) + len(L.states)
    drive = -matrix[wire]
    drive[:, wire] = np.eye(L.inputs)
    error = solved(-matrix[np.ix_(wire, wire)], drive, "Closed")
    columns = np.eye(matrix.shape[1])
    columns[wire] = error
    closed = matrix @ columns
    closed[wire] = error - np.eye(matrix.shape[1])[wire] / 2
    return System(closed, L.states, L.period, L.delays)


def _peak(response: Response, grid: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Return where μ is greatest, its value there, and an upper bound on it at each frequency."""
    from scipy.optimize import minimize_scalar

    values = response(grid)
    bounds = np.linalg.norm(_balanced(values), 2, axis=(1, 2))
    highest, frequency = 0.0, 0.0
    for k in np.argsort(-bounds).tolist():
        if bounds[k] <= highest * (1 + 1e-9):
            break
        bounds[k] = _mu(values[k])
        highest = max(highest, bounds[k])
    padded = np.pad(bounds, 1)
    tops = np.flatnonzero((bounds >= padded[2:]) & (bounds >= padded[:-2]) & (bounds >= _NEAR_PEAK * highest))
    tops = tops[np.argsort(-bounds[tops])]
    dips = bounds[tops] - np.minimum(padded[tops], padded[tops + 2])  # a top can rise by less than this
    peak = 0.0
    for k, dip in zip(tops.tolist(), dips.tolist(), strict=True):
        if bounds[k] + dip <= peak * (1 + 1e-9):
            continue
        low, high = grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]
        found = minimize_scalar(
            lambda part, low=low, high=high: -_mu(response(np.array([low + part * (high - low)]))[0]),
            bounds=(0, 1),
            options={"xatol": 1e-5},
        )
        tried = [(peak, frequency), (_mu(values[k]), grid[k]), (-found.fun, low + found.x * (high - low))]
        peak, frequency = max(tried, key=lambda pair: pair[0])
    return float(frequency), float(peak), bounds


def _balanced(M: np.ndarray) -> np.ndarray:
    """Return D M D⁻¹ for each matrix, with the diagonal D that makes its sum of squares least."""
    M, off = M.copy(), 1 - np.eye(M.shape[-1])
    for _, k in product(range(8), range(M.shape[-1])):
        floor = 1e-28 * (np.abs(M) ** 2).max(axis=(1, 2)) + 1e-300
        row, column = (np.abs(part) ** 2 @ off[k] + floor for part in (M[:, k], M[:, :, k]))
        scale = (column / row)[:, None] ** 0.25
        M[:, k] *= scale
        M[:, :, k] /= scale
    return M


def _mu(M: np.ndarray) -> float:
    """Return the least norm of D M D⁻¹: the structured singular value, or for over three channels a bound."""
    from scipy.optimize import minimize

    M = _balanced(M[None])[0]
    norm = np.linalg.norm(M, 2)
    if norm <= np.abs(np.linalg.eigvals(M)).max() * (1 + 1e-10):  # that is a lower bound
        return float(norm)

    def scaled(logs: np.ndarray) -> tuple[float, np.ndarray]:
        left, sizes, right = np.linalg.svd(M * np.exp(np.clip(logs[:, None] - logs, -60, 60)))
        return np.log(sizes[0]), np.abs(left[:, 0]) ** 2 - np.abs(right[0]) ** 2

    return float(np.exp(minimize(scaled, np.zeros(len(M)), jac=True, method="BFGS", tol=1e-7).fun))


def _searched(loop: Loop) -> DiskMargins:
    """Search the rims of the disks for the least that upsets the poles over a period."""
    from scipy.stats.qmc import Sobol

    def at(size: float, angles: np.ndarray) -> Spectrum:
        change = size / 2 * np.exp(1j * angles)
        return loop.scaled((1 + change) / (1 - change))

    def shrunk(edge: Probe, angles: np.ndarray) -> Probe:
        if not at(edge.value * (1 - 1e-7), angles).unstable:
            return edge
        return first_unstable(lambda size: at(size, angles), Probe(0, loop.nominal), [edge.value]) or edge

    width, edge = loop.width, Probe(2 - 1e-6, loop.nominal)
    worst, ways = np.zeros(width), np.vstack([np.ones(width), np.eye(width)[: width * (width > 1)]])
    together = np.outer(np.linspace(0, np.pi, 13), np.ones(width))
    for angles in [*together, *2 * np.pi * Sobol(width, rng=0).random_base2(min(3 + 2 * width, 9))]:
        if (found := shrunk(edge, angles)) is not edge:
            edge, worst = found, angles
    for step, way in product(0.4 * 0.5 ** np.arange(9), np.vstack([ways, -ways])):
        while (found := shrunk(edge, worst + step * way)) is not edge:
            edge, worst = found, worst + step * way
    note = "No one discrete system holds at this wire, so alpha is from the poles: searched, not proved."
    return DiskMargins(float(edge.value), abs(edge.spectrum.worst.imag), (*loop.notes(), note))
