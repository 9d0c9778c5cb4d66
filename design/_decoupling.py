"""Decoupling by state feedback, after Falb and Wolovich (1967) and Gilbert (1969)."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..blocks import StateFeedback
from ..core import Array, DesignError, FlexcraftWarning, ParameterError
from ..core._checks import as_real, checked_keywords, require_nonnegative, require_positive
from ._plants import (
    NEGLIGIBLE,
    Matrices,
    balanced,
    listed,
    matrices_of,
    one_each,
    pole_groups,
    reached,
    unit_columns,
)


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


class _Hidden(NamedTuple):
    """Zero dynamics that one output alone drives: η = rows x obeys η' = A η + b y."""

    rows: np.ndarray
    A: np.ndarray
    b: np.ndarray


class _Structure(NamedTuple):
    """A plant in the form where each output is a chain of integrators. Rows act on the plant's state."""

    derivatives: list[np.ndarray]  # of each output, from order 0 up to the one that holds the input
    steering: np.ndarray  # the inputs' effect on those highest derivatives
    hidden: list[_Hidden]
    zeros: np.ndarray


def _chains(system: Matrices) -> tuple[list[np.ndarray], np.ndarray]:
    A, B, C, D = system
    if len(C) != B.shape[1]:
        raise DesignError(
            f"The plant has {B.shape[1]} inputs and {len(C)} outputs, and decoupling needs as many of each. "
            "Choose one output per actuator."
        )
    speed, chains, steering = np.linalg.norm(A, 2), [], []
    for index, (row, direct) in enumerate(zip(C, D, strict=True)):
        chain, noise = [row], np.linalg.norm(row)
        while not direct.any():
            if len(chain) > len(A):
                raise DesignError(f"The plant cannot be decoupled: no input reaches output {index}.")
            floor = NEGLIGIBLE * noise * np.linalg.norm(B, axis=0)
            direct = np.where(np.any(np.abs(chain[-1] @ B) > floor), chain[-1] @ B, 0)
            chain.append(chain[-1] @ A)
            noise = max(np.linalg.norm(chain[-1]), 1e-4 * speed * np.linalg.norm(chain[-2]))
        chains.append(np.array(chain))
        steering.append(direct)
    units = np.linalg.norm(np.vstack([B, D]), axis=0)
    mixes, sizes, _ = np.linalg.svd(unit_columns((steering / np.where(units > 0, units, 1)).T).T)
    if sizes[-1] < NEGLIGIBLE:
        raise DesignError(
            "The plant cannot be decoupled by state feedback: the inputs first reach outputs "
            f"{np.flatnonzero(np.abs(mixes[:, -1]) > 1e-6).tolist()} in dependent proportions, so the "
            "decoupling matrix is singular. Move an actuator, or choose other outputs."
        )
    return chains, np.array(steering)


def steering_matrix(system: Matrices) -> np.ndarray:
    """Return the decoupling matrix: each input's effect on the first derivative of each output it reaches."""
    return _chains(balanced(system)[0])[1]


def _structure(plant: Any) -> _Structure:
    from scipy.linalg import block_diag, null_space

    system, scale = balanced(matrices_of("plant", plant))
    chains, steering = _chains(system)
    drives = system.B @ np.linalg.inv(steering)
    A = system.A - drives @ np.array([chain[-1] for chain in chains])
    # In this basis the last coordinates η are driven by the outputs only, not by their derivatives.
    columns, pushes = [], []
    for chain, drive in zip(chains, drives.T, strict=True):
        for _ in chain[1:]:
            columns.append(drive)
            drive = A @ drive
        pushes.append(drive)
    outputs = np.vstack([chain[:-1] for chain in chains])
    unseen = null_space(unit_columns(outputs.T).T) if len(outputs) else np.eye(len(A))
    rows = np.linalg.inv(np.column_stack([*columns, unseen]))[len(columns) :]
    Z, P = rows @ A @ unseen, rows @ np.transpose(pushes)

    speed = max(np.linalg.norm(A, 2), np.linalg.norm(system.A, 2))
    degrees = np.array([len(chain) - 1 for chain in chains])
    sizes = np.maximum(np.linalg.norm(P, axis=0), 1e-4 * np.linalg.norm(drives, axis=0) * speed**degrees)
    relative = P / np.where(sizes > 0, sizes, 1)
    groups, hidden = list(pole_groups(Z)), []
    for index in range(len(chains)):
        lefts, blocks = [np.zeros((0, len(Z)))], [np.zeros((0, 0))]
        for left, right in groups:
            block, push = left @ Z @ right, left @ relative / np.linalg.norm(left, 2)
            others = reached(block, np.delete(push, index, axis=1), speed, NEGLIGIBLE)
            rest = null_space(others.T) if others.size else np.eye(len(block))
            own = rest @ reached(rest.T @ block @ rest, rest.T @ push[:, [index]], speed, NEGLIGIBLE)
            lefts.append(own.T @ left)
            blocks.append(own.T @ block @ own)
        left = np.vstack(lefts)
        hidden.append(_Hidden(left @ rows / scale, block_diag(*blocks), left @ P[:, index]))
    return _Structure([chain / scale for chain in chains], steering, hidden, np.linalg.eigvals(Z))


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
    structure = _structure(plant)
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
    chains, steering, hidden, fixed = _structure(plant)
    if not higher_order:
        hidden = [_Hidden(part.rows[:0], part.A[:0, :0], part.b[:0]) for part in hidden]
    orders = [len(chain) - 1 + len(part.A) for chain, part in zip(chains, hidden, strict=True)]
    targets = _targets(orders, frequency, damping_ratio, polynomials)
    speed = np.abs([*np.linalg.eigvals(plant.A), *fixed]).max(initial=0)
    rows, gains = [], []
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
        for zero in zeros:
            fixed = np.delete(fixed, np.argmin(np.abs(fixed - zero)))
    if np.any(unstable := fixed.real > 1e-7 * speed):
        warnings.warn(
            f"The decoupled loop is unstable inside: it keeps the plant's zero {listed(fixed[unstable])} as "
            "a pole that the outputs do not show. Move an actuator, or choose other outputs.",
            FlexcraftWarning,
            stacklevel=3,
        )
    return StateFeedback(-np.linalg.solve(steering, rows), np.linalg.solve(steering, np.diag(gains)))


def _placing(part: _Hidden, target: np.ndarray) -> np.ndarray:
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
