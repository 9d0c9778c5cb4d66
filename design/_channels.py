"""Which outputs a plant's inputs reach first, and which of its zeros belong to one output alone."""

from typing import Any, NamedTuple

import numpy as np

from ..core import DesignError
from ._plants import NEGLIGIBLE, Matrices, balanced, matrices_of, pole_groups, reached, unit_columns


class Hidden(NamedTuple):
    """Zero dynamics that one output alone drives: η = rows x obeys η' = A η + b y."""

    rows: np.ndarray
    A: np.ndarray
    b: np.ndarray


class Structure(NamedTuple):
    """A plant in the form where each output is a chain of integrators. Rows act on the plant's state."""

    derivatives: list[np.ndarray]  # of each output, from order 0 up to the one that holds the input
    steering: np.ndarray  # the inputs' effect on those highest derivatives
    hidden: list[Hidden]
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


def structure_of(plant: Any) -> Structure:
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
            # A slow mode is pushed weakly by all, so the other channels are judged against this one.
            floor = max(1e-7 * np.linalg.norm(push[:, index]), 1e-14)
            others = reached(block, np.delete(push, index, axis=1), speed, floor)
            rest = null_space(others.T) if others.size else np.eye(len(block))
            own = rest @ reached(rest.T @ block @ rest, rest.T @ push[:, [index]], speed, 1e-11)
            lefts.append(own.T @ left)
            blocks.append(own.T @ block @ own)
        left = np.vstack(lefts)
        hidden.append(Hidden(left @ rows / scale, block_diag(*blocks), left @ P[:, index]))
    return Structure([chain / scale for chain in chains], steering, hidden, np.linalg.eigvals(Z))
