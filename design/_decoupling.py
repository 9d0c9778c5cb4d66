"""Decoupling by state feedback, after Falb and Wolovich (1967) and Gilbert (1969)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..blocks import StateFeedback
from ..core import (
    Array,
    DesignError,
    ParameterError,
    as_real,
    checked_keywords,
    require_nonnegative,
    require_positive,
    warn,
)
from ._channels import Hidden, structure_of
from ._plants import Matrices, balanced, listed, matrices_of, one_each

_MEND = "Choose poles nearer to the plant's own, keep fewer modes in the plant, or give higher_order=False."


class Channel(NamedTuple):
    """One output of a decoupled plant. Its transfer function is a multiple of zeros(s)/poles(s).

    Attributes
    ----------
    relative_degree : int
        How often the output is differentiated before an input appears.
    order : int
        How many poles the channel can place: the relative degree plus the number of zeros.
    zeros : ndarray
        The modes that move with this output alone, and so join its channel.
    """

    relative_degree: int
    order: int
    zeros: np.ndarray


@checked_keywords
def decoupling_channels(plant: Any) -> list[Channel]:
    """Return the order and zeros of each channel that `decouple` can make.

    Parameters
    ----------
    plant : control.StateSpace
        With as many outputs as inputs.

    Returns
    -------
    list of Channel
    """
    structure = structure_of(plant)
    return [
        Channel(len(chain) - 1, len(chain) - 1 + len(hidden.A), np.sort_complex(np.linalg.eigvals(hidden.A)))
        for chain, hidden in zip(structure.derivatives, structure.hidden, strict=True)
    ]


@checked_keywords
def decouple(
    plant: Any,
    frequency: Array = None,
    damping_ratio: Array = None,
    *,
    polynomials: Sequence[Array] | None = None,
    higher_order: bool = True,
) -> StateFeedback:
    """Return the state feedback under which each command moves one output only, with unit static gain.

    The plant's zeros become closed-loop poles that the outputs do not show: in a structure, undamped
    modes. Those that belong to one channel (see `decoupling_channels`) are placed with its other poles.
    A warning says if an unstable one is left.

    Parameters
    ----------
    plant : control.StateSpace
        With as many outputs as inputs.
    frequency, damping_ratio : float or array_like
        For all channels or for each. A channel's poles are those of s² + 2ζωs + ω², repeated to fill its
        order, and −ω if that is odd. The default damping ratio is 1.
    polynomials : sequence of array_like, optional
        Instead, each channel's characteristic polynomial, highest power first, as from ``np.poly``.
    higher_order : bool
        If false, place only as many poles as the relative degree (Falb and Wolovich).

    Returns
    -------
    StateFeedback
        See `closed_loop` for the result as a linear system.

    Examples
    --------
    >>> import control
    >>> mass = control.ss([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0)
    >>> decouple(mass, frequency=2, damping_ratio=0.5)
    StateFeedback(feedback=[[-4.0, -2.0]], feedforward=[[4.0]])
    """
    if hasattr(plant, "num"):
        raise ParameterError("State feedback needs to know the states. Give plant as a control.StateSpace.")
    chains, steering, hidden, fixed = structure_of(plant)
    if not higher_order:
        hidden = [Hidden(part.rows[:0], part.A[:0, :0], part.b[:0]) for part in hidden]
    orders = [len(chain) - 1 + len(part.A) for chain, part in zip(chains, hidden, strict=True)]
    targets = _targets(orders, frequency, damping_ratio, polynomials)
    speed = np.abs([*np.linalg.eigvals(plant.A), *fixed]).max(initial=0)
    rows, gains, numerators = [], [], []
    for index, (chain, part, target) in enumerate(zip(chains, hidden, targets, strict=True)):
        zeros = np.linalg.eigvals(part.A)
        if np.any(np.abs(zeros) <= 1e-7 * speed):
            raise DesignError(
                f"Output {index} has a zero at the origin, as a rate does, so it cannot hold a steady "
                "command. Choose the position instead, or give higher_order=False."
            )
        numerator = np.atleast_1d(np.poly(zeros).real)
        rows.append(np.polydiv(target, numerator)[0][::-1] @ chain + _placing(part, target) @ part.rows)
        gains.append(target[-1] / numerator[-1])
        numerators.append(numerator)
        for zero in zeros:
            fixed = np.delete(fixed, np.argmin(np.abs(fixed - zero)))
    if np.any(unstable := fixed.real > 1e-7 * speed):
        warn(
            f"The decoupled loop is unstable inside: it keeps the plant's zero {listed(fixed[unstable])} as "
            "a pole that the outputs do not show. Move an actuator, or choose other outputs."
        )
    law = StateFeedback(-np.linalg.solve(steering, rows), np.linalg.solve(steering, np.diag(gains)))
    _verify(matrices_of("plant", plant), law, numerators, targets)
    return _with_unit_gain(matrices_of("plant", plant), law, targets)


def _with_unit_gain(plant: Matrices, law: StateFeedback, targets: list[np.ndarray]) -> StateFeedback:
    """Return the law with what rounding error has done to its static gain made good."""
    (A, B, C, D), scale = balanced(plant)
    F, G, n = law.feedback * scale, law.feedforward, len(A)
    # Just beside zero, where hidden rigid modes do no harm. Forming A + B F would lose the digits at stake.
    s = 1e-10 * min(np.abs(np.roots(target)).min(initial=1) for target in targets)
    equations, drive = np.block([[s * np.eye(n) - A, -B], [-F, np.eye(len(F))]]), np.vstack([0 * B, G])
    steady = np.linalg.solve(equations, drive)
    steady += np.linalg.solve(equations, drive - equations @ steady)
    static = np.hstack([C, D]) @ steady
    terms = np.abs(np.linalg.inv(G)) @ np.abs(F) @ np.abs(steady[:n])
    miss, doubt = np.abs(np.diag(static) - 1), np.finfo(float).eps * np.diag(terms)
    if doubt.max() > 1e-4 or miss.max() > 0.1:
        raise _spoilt(index := int(np.argmax(miss + doubt)), targets[index])
    if miss.max() > 1e-3:
        warn(
            f"Rounding error moves the poles of channel {miss.argmax()}: its static gain is made 1, but its "
            f"response is off by about {miss.max():.1%}. {_MEND}"
        )
    return law if miss.max() < 1e-6 else StateFeedback(law.feedback, G @ np.linalg.inv(static))


def _spoilt(index: int, target: np.ndarray) -> DesignError:
    return DesignError(f"Rounding error spoils channel {index}, of order {len(target) - 1}. {_MEND}")


def _verify(
    plant: Matrices, law: StateFeedback, numerators: list[np.ndarray], targets: list[np.ndarray]
) -> None:
    """Refuse a law that rounding error has spoilt, as it does in channels of high order."""
    (A, B, C, D), scale = balanced(plant)
    F, G = law.feedback * scale, law.feedforward
    loop = Matrices(A + B @ F, B @ G, C + D @ F, D @ G)
    units = np.linalg.norm(np.hstack([C, D]), axis=1)
    for index, (above, below) in enumerate(zip(numerators, targets, strict=True)):
        s = (0.3 + 1j) * abs(below[-1]) ** (1 / max(len(below) - 1, 1))
        wanted = np.polyval(above, s) / np.polyval(below, s) * below[-1] / above[-1]
        miss = (loop.at(s)[:, index] - wanted * (np.arange(len(C)) == index)) * units[index] / units
        if np.abs(miss).max() > 1e-4 * abs(wanted):
            raise _spoilt(index, below)


def _placing(part: Hidden, target: np.ndarray) -> np.ndarray:
    """Return k with k (sI − A)⁻¹ b = (target mod α)/α, for α = det(sI − A): Ackermann's formula."""
    from scipy.linalg import hessenberg, qr

    if not len(part.A):
        return np.zeros(0)
    # With b along the first axis and A in Hessenberg form, the controllability matrix is triangular.
    turn, length = qr(part.b[:, None])
    H, basis = hessenberg(turn.T @ part.A @ turn, calc_q=True)
    row = np.zeros(len(H))
    for coefficient in target:
        row = row @ H
        row[-1] += coefficient
    return turn @ basis @ row / (length[0, 0] * np.prod(np.diag(H, -1)))


def _targets(
    orders: list[int], frequency: Array, damping_ratio: Array, polynomials: Sequence[Array] | None
) -> list[np.ndarray]:
    """Return each channel's monic characteristic polynomial."""
    if (frequency is None) == (polynomials is None) or (frequency is None and damping_ratio is not None):
        raise ParameterError("Give either frequency and damping_ratio, or polynomials.")
    if polynomials is not None:
        if isinstance(polynomials, str) or not np.iterable(polynomials):
            raise ParameterError(
                f"polynomials must hold one list of coefficients for each channel, not {polynomials!r}."
            )
        targets = [np.atleast_1d(as_real("polynomials", item)) for item in polynomials]
        if [target.shape for target in targets] != [(order + 1,) for order in orders]:
            raise DesignError(
                f"The channels have orders {orders}, but the polynomials have degrees "
                f"{[target.size - 1 for target in targets]}. Give one of the right degree for each."
            )
        if not all(target[0] and target[-1] for target in targets):
            raise DesignError("The first and last coefficients of each polynomial must not be zero.")
        return [target / target[0] for target in targets]
    frequencies = one_each("frequency", frequency, len(orders), "channel")
    dampings = one_each(
        "damping_ratio", 1 if damping_ratio is None else damping_ratio, len(orders), "channel"
    )
    require_positive("frequency", frequencies)
    require_nonnegative("damping_ratio", dampings)
    targets = []
    for order, omega, zeta in zip(orders, frequencies, dampings, strict=True):
        target = np.array([1, omega] if order % 2 else [1.0])
        for _ in range(order // 2):
            target = np.convolve(target, [1, 2 * zeta * omega, omega**2])
        targets.append(target)
    return targets
