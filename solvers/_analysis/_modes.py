"""A table of modes: frequency, damping and the states that take part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, Diagram, ParameterError
from ...core._checks import as_real, checked_keywords
from .._compiler._model import Model
from .._compiler._names import as_names
from .._results._run import Run
from ._analysis import Analysis
from ._rewired import Request
from ._spectrum import Spectrum, continuous, damping_ratios
from ._subsystem import model_of

_SHOWN = 0.05  # the least share of a state that the table prints
_MOST_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class ModeTable:
    """The modes of a linear model, from slow to fast. Made by `mode_table`; print it to read it.

    A pair of complex poles is one mode, and a repeated pole is as many modes as it occurs.

    Attributes
    ----------
    poles : ndarray
        With no negative imaginary part. For a sampled system they are log(z) / period.
    participation : ndarray
        The share of each state (columns) in each mode (rows): the size of its participation factor,
        which does not depend on units. Each row sums to 1. Equal poles have one row in common.
    states : list of str
    """

    poles: np.ndarray
    participation: np.ndarray
    states: list[str]

    @property
    def frequency(self) -> np.ndarray:
        """The natural frequencies, in rad/s."""
        return np.abs(self.poles)

    @property
    def damping_ratio(self) -> np.ndarray:
        """The damping ratios: negative if unstable, and NaN for a pole at zero."""
        return damping_ratios(self.poles)

    def __len__(self) -> int:
        return len(self.poles)

    def __repr__(self) -> str:
        firsts = [k for k in range(len(self)) if not k or self.poles[k] != self.poles[k - 1]]
        lines = [f"{'pole':>24} {'count':>5} {'rad/s':>10} {'Hz':>10} {'damping':>9}  states"]
        for k, count in list(zip(firsts, np.diff([*firsts, len(self)]), strict=True))[:_MOST_ROWS]:
            pole, shares, w, ratio = (
                self.poles[k],
                self.participation[k],
                self.frequency[k],
                self.damping_ratio[k],
            )
            order = np.argsort(-shares.round(6), kind="stable")
            named = [j for j in order if shares[j] >= min(_SHOWN, shares.max() / 2)]
            states = ", ".join(f"{self.states[j]} {shares[j]:.0%}" for j in named[:3]) + ", ..." * (
                len(named) > 3
            )
            text = f"{pole.real:.4g}" + (f" ± {pole.imag:.5g}j" if pole.imag else "")
            damping = "" if np.isnan(ratio) else f"{ratio:.4g}"
            lines.append(f"{text:>24} {count:>5} {w:>10.5g} {w / (2 * np.pi):>10.5g} {damping:>9}  {states}")
        if len(firsts) > _MOST_ROWS:
            lines.append(f"... and {len(self) - firsts[_MOST_ROWS]} faster modes")
        return "\n".join(lines)


@checked_keywords
def mode_table(
    system: Any,
    *,
    open: str | Sequence[str] = (),
    at: Mapping[str, Array] | Run | None = None,
    t: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    pade: int | None = None,
    check: bool = True,
) -> ModeTable:
    """Return each mode's frequency and damping, and the states that take part in it.

    Parameters
    ----------
    system : Diagram, Model or control.StateSpace
    open, at, t, parameters, pade, check : optional
        For a diagram or model, as for `linearize`.

    Returns
    -------
    ModeTable
        A real part or a pole that cannot be told from zero, for rounding error, is given as zero.

    Examples
    --------
    >>> from flexcraft.blocks import SecondOrderLag, Constant
    >>> from flexcraft.core import Diagram
    >>> servo = Diagram()
    >>> _ = servo.add("command", Constant(0)), servo.add("arm", SecondOrderLag(5, damping_ratio=0.6))
    >>> _ = servo.connect("command", "arm")
    >>> mode_table(servo)
                        pole count      rad/s         Hz   damping  states
                     -3 ± 4j     1          5    0.79577       0.6  arm.x 50%, arm.rate 50%
    """
    if isinstance(system, Diagram | Model):
        analysis = Analysis(Request(open=as_names("open", open)), pade, check=check)
        linear = analysis.linear(model_of(system), at, t, parameters).system
        A, states, period = linear.A, linear.states, linear.period
    elif hasattr(system, "A") and hasattr(system, "state_labels"):
        if len(open) or any(option is not None for option in (at, t, parameters, pade)):
            raise ParameterError("That system is linear already. Give the operating point to linearize.")
        A, states, period = as_real("A", system.A), list(system.state_labels), float(system.dt or 0)
    else:
        raise ParameterError(
            f"Expected a Diagram, a Model or a control.StateSpace, not {type(system).__name__}."
        )
    spectrum = Spectrum(A, period)
    groups, poles, shares = spectrum.groups(), [], []
    for members, factors in zip(groups, _participation(spectrum, groups), strict=True):
        root, error = spectrum.roots[members].mean(), spectrum.errors[members].min()
        if root.imag >= -error:
            poles += [_cleaned(root, error, period)] * len(members)
            shares += [np.abs(factors) / np.abs(factors).sum()] * len(members)
    order = np.lexsort((np.real(poles), np.abs(poles)))
    return ModeTable(np.array(poles, complex)[order], np.reshape(shares, (len(poles), len(A)))[order], states)


def _cleaned(root: complex, error: float, period: float) -> complex:
    """Return a continuous pole, without the parts that are rounding error."""
    root = complex(root.real, root.imag if root.imag > error else 0.0)
    pole = complex(continuous(np.array(root if abs(root) > error else 0j), period))
    return complex(0.0, pole.imag) if abs(abs(root) - 1 if period else root.real) <= error else pole


def _participation(spectrum: Spectrum, groups: list[np.ndarray]) -> list[np.ndarray]:
    """Return the diagonal of the projector onto each group of equal poles."""
    diagonals: list[Any] = []
    for members in groups:
        left, right = spectrum.left[:, members].conj().T, spectrum.right[:, members]
        overlap = left @ right
        complete = np.linalg.svd(overlap, compute_uv=False).min() > 1e-6
        diagonals.append(np.sum(right * np.linalg.solve(overlap, left).T, axis=1) if complete else None)
    lacking = [k for k, diagonal in enumerate(diagonals) if diagonal is None]
    if len(lacking) == 1:  # usually the rigid motion; the projectors add up to the identity
        diagonals[lacking[0]] = np.ones(len(spectrum.roots)) - sum(d for d in diagonals if d is not None)
    else:
        for k in lacking:
            diagonals[k] = np.diag(spectrum.projector(groups[k]))
    return diagonals
