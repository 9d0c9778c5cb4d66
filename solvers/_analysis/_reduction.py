"""A linear model with fewer states, by balanced truncation of its stable part."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import DesignError, ParameterError
from ...core._checks import as_integer, as_scalar, checked_keywords, require_positive
from ...core._drawing._canvas import checked_axes
from ._minimal import Part, joined, visible_parts
from ._spectrum import Spectrum
from ._system import System, system_of

_STILL = 1e-8  # of the fastest pole: a slower one would swamp the others, so it is kept as if rigid
_RESOLVED = 1e-9  # of the largest Hankel value: smaller ones are rounding error


@dataclass(frozen=True, eq=False, repr=False)
class ReducedModel:
    """A smaller model, and how far it can be from the whole. Made by `reduce_model`; print it to read it.

    Attributes
    ----------
    system : control.StateSpace
    error_bound : float
        At no frequency is the largest singular value of the error greater, in the model's own units.
    hankel_values : ndarray
        Of the stable part, largest first. The bound is twice the sum of those that were dropped.
    exact_states : int
        How many rigid, undamped and unstable states there are. They come first, and are kept as they are.
    """

    system: Any
    error_bound: float
    hankel_values: np.ndarray
    exact_states: int

    def __repr__(self) -> str:
        return (
            f"states       {self.system.nstates} of {self.exact_states + len(self.hankel_values)} that show\n"
            f"kept exactly {self.exact_states} (rigid, undamped or unstable)\n"
            f"error bound  {self.error_bound:.4g} at any frequency"
        )

    @checked_keywords
    def plot(self, *, axes: Any = None) -> Any:
        """Plot the error bound against the number of states, with this model marked.

        Parameters
        ----------
        axes : matplotlib axes, optional

        Returns
        -------
        The axes.
        """
        from matplotlib.ticker import MaxNLocator

        axes, bounds = checked_axes(axes), _bounds(self.hankel_values)[:-1]
        axes.semilogy(self.exact_states + np.arange(len(bounds)), bounds, ".-", linewidth=0.8)
        axes.axvline(self.system.nstates, color="C3", label=f"{self.system.nstates} states")
        axes.set(xlabel="states", ylabel="error bound")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(True, color="0.9")
        axes.legend(fontsize="small")
        return axes


@checked_keywords
def reduce_model(
    system: Any, order: int | None = None, *, error: float | None = None, static: bool = False
) -> ReducedModel:
    """Return a model with fewer states, and a bound on its error.

    Rigid, undamped and unstable modes that link the inputs to the outputs are kept exactly. The rest is
    balanced and truncated. The error is absolute, so scale inputs and outputs to matter alike.

    Parameters
    ----------
    system : control.StateSpace or control.TransferFunction
        Continuous or discrete, such as `linearize` returns.
    order : int, optional
        The most states to keep, in all.
    error : float, optional
        Instead, the bound to meet with the fewest states.
    static : bool
        Let the dropped states settle at once, so that there is no error at zero frequency. By default they
        are left out, and there is none at infinite frequency. The bound is the same.

    Returns
    -------
    ReducedModel

    Examples
    --------
    >>> import control
    >>> s = control.tf("s")
    >>> reduce_model(1 / s**2 + 0.002 / (s + 1), order=2)
    states       2 of 3 that show
    kept exactly 2 (rigid, undamped or unstable)
    error bound  0.002 at any frequency
    """
    import control

    if (order is None) == (error is None):
        raise ParameterError("Give either order, the states to keep, or error, the bound to meet.")
    whole = system_of("system", system).split()[0]
    parts = visible_parts(*whole.matrices[:3], whole.period)
    speeds = [np.abs(part.roots - bool(whole.period)).min() for part in parts]
    parts = [
        part._replace(lasting=part.lasting or speed < _STILL * max(speeds))
        for part, speed in zip(parts, speeds, strict=True)
    ]
    exact = [part for part in parts if part.lasting]
    count = sum(len(part.A) for part in exact)
    balanced, values = _balanced(joined([part for part in parts if not part.lasting], whole))
    bounds = _bounds(values)
    if order is None:
        require_positive("error", error := as_scalar("error", error))
        kept = int(np.argmax(bounds <= error))
        if kept > len(balanced.states):
            raise DesignError(
                f"Rounding error allows no bound below {bounds[len(balanced.states)]:.3g}. Raise error, "
                "or use linearize(..., minimal=True)."
            )
    elif (kept := min(as_integer("order", order, 0) - count, len(balanced.states))) < 0:
        raise DesignError(
            f"{count} states are rigid, undamped or unstable, and no error bound holds without them. "
            "Raise order, or give the undamped modes their damping."
        )
    # A cut between two equal values can leave an undamped pole.
    while Spectrum((cut := _cut(balanced, kept, static)).A, whole.period).lasting.any():
        kept += -1 if error is None else 1
        if kept > len(balanced.states):
            raise DesignError("Rounding error spoils a reduction as fine as that. Raise error.")
    reduced = joined([*exact, Part(*cut.matrices[:3], np.zeros(0), False)], cut)
    names = {"inputs": system.input_labels, "outputs": system.output_labels, "states": reduced.states}
    result = control.StateSpace(*reduced.matrices, system.dt, remove_useless_states=False, **names)
    return ReducedModel(result, float(bounds[kept]), values, count)


def _bounds(values: np.ndarray) -> np.ndarray:
    """Return the error bound for each number of states from none to all."""
    return np.append(2 * np.cumsum(values[::-1])[::-1], 0.0)


def _balanced(system: System) -> tuple[System, np.ndarray]:
    """Return a stable system in states that are as easily moved as seen, and its Hankel singular values."""
    from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

    def root(A: np.ndarray, B: np.ndarray) -> np.ndarray:
        gramian = (
            solve_discrete_lyapunov(A, B @ B.T) if system.period else solve_continuous_lyapunov(A, -B @ B.T)
        )
        scale = np.sqrt(np.abs(np.diag(gramian))) + 1e-150  # so that weak states keep their digits
        sizes, directions = np.linalg.eigh(gramian / scale / scale[:, None])
        return scale[:, None] * directions * np.sqrt(np.maximum(sizes, 0))

    A, B, C, D = system.matrices
    if not len(A):
        return system, np.zeros(0)
    moved, seen = root(A, B), root(A.T, C.T)
    U, values, V = np.linalg.svd(seen.T @ moved)
    count = int((values > _RESOLVED * values[0]).sum())
    weights = values[:count] ** -0.5
    left, right = (seen @ U[:, :count] * weights).T, moved @ V[:count].T * weights
    matrix = np.block([[left @ A @ right, left @ B], [C @ right, D]])
    return System(matrix, system.states[:count], system.period, []), values


def _cut(system: System, kept: int, static: bool) -> System:
    matrix, gone = system.matrix, slice(kept, len(system.states))
    if static:
        settling = bool(system.period) * np.eye(gone.stop - kept) - matrix[gone, gone]
        matrix = matrix + matrix[:, gone] @ np.linalg.solve(settling, matrix[gone])
    return System(np.delete(np.delete(matrix, gone, 0), gone, 1), system.states[:kept], system.period, [])
