"""A structure as its actuators and sensors see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, DesignError, as_real, checked_keywords, require_nonnegative
from ._plants import (
    Matrices,
    as_matrix,
    listed,
    matrices_of,
    one_each,
    unit_columns,
    visible_parts,
)


@dataclass(frozen=True, eq=False, init=False)
class ModalForm:
    """The modes q'' + 2ζp q' + p² q = actuators u, with outputs y = sensors q.

    Parameters
    ----------
    frequencies : array_like
        p, in rad/s, rigid modes included.
    damping_ratio : float or array_like
    actuators : array_like
        Modes × inputs; a flat list for one input.
    sensors : array_like
        Outputs × modes; a flat list for one output.

    Examples
    --------
    >>> ModalForm([0, 3], 0.01, actuators=[1, 2], sensors=[1, -0.5]).coupling()
    array([ 0.5, -0.5])
    """

    frequencies: np.ndarray
    damping_ratio: np.ndarray
    actuators: np.ndarray
    sensors: np.ndarray

    @checked_keywords
    def __init__(self, frequencies: Array, damping_ratio: Array, actuators: Array, sensors: Array) -> None:
        count = np.size(as_real("frequencies", frequencies))
        actuators, sensors = as_real("actuators", actuators), as_real("sensors", sensors)
        vars(self).update(
            frequencies=one_each("frequencies", frequencies, count, "mode"),
            damping_ratio=one_each("damping_ratio", damping_ratio, count, "mode"),
            actuators=as_matrix("actuators", np.atleast_2d(actuators.T).T, count),
            sensors=as_matrix("sensors", np.atleast_2d(sensors), None, count),
        )
        require_nonnegative("frequencies", self.frequencies)

    def coupling(self) -> np.ndarray:
        """Return each mode's λ: half its actuator row times its sensor column.

        Light rate feedback damps a mode if λ has a positive real part. Modes of one frequency share the
        eigenvalues of that matrix, which are −(c ± d) in Gevarter's terms and may be complex.
        """
        if len(self.sensors) != self.actuators.shape[1]:
            raise DesignError("coupling pairs each input with one output, so it needs as many of each.")
        factors = np.zeros(len(self.frequencies), dtype=complex)
        for group in clusters(self.frequencies, 1e-6):
            factors[group] = np.sort(np.linalg.eigvals(self.actuators[group] @ self.sensors[:, group] / 2))
        return factors if factors.imag.any() else factors.real

    def system(self) -> Any:
        """Return the modes as a ``control.StateSpace`` with the state (q, q')."""
        import control

        return control.ss(*state_space(self), dt=0)


def state_space(modes: ModalForm) -> Matrices:
    """Return the first-order form, with the state (q, q')."""
    p, count = modes.frequencies, len(modes.frequencies)
    A = np.eye(2 * count, k=count)
    A[count:] = -np.hstack([np.diag(p * p), np.diag(2 * modes.damping_ratio * p)])
    B, C = np.vstack([0 * modes.actuators, modes.actuators]), np.hstack([modes.sensors, 0 * modes.sensors])
    return Matrices(A, B, C, np.zeros((len(C), B.shape[1])))


def clusters(frequencies: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Return the indices of modes, by rising frequency, in groups no more than `spacing` apart (relative)."""
    order = np.argsort(frequencies, kind="stable")
    rising = frequencies[order]
    return np.split(order, 1 + np.flatnonzero(np.diff(rising) > spacing * rising[:-1]))


@checked_keywords
def modal_form(plant: Any) -> ModalForm:
    """Return the modes of a linearized structure, from force or torque inputs to position or angle outputs.

    Modes that the inputs do not excite, or the outputs do not show, are left out. Damping that couples
    modes makes their shapes complex; up to 5 % out of phase is accepted, and that part is dropped.

    Parameters
    ----------
    plant : python-control system

    Returns
    -------
    ModalForm
        By rising frequency.

    Raises
    ------
    DesignError
        If the plant is not a sum of real second-order modes, as with rate outputs, actuator lag or
        gyroscopic coupling.
    """
    system = matrices_of("plant", plant)
    speed = np.abs(np.linalg.eigvals(system.A)).max(initial=0)
    modes = []
    # Ranks are judged with every input and output at unit size, whatever its units.
    per_input, per_output = np.linalg.norm(system.B, axis=0), np.linalg.norm(system.C, axis=1)
    scaled = system._replace(B=unit_columns(system.B), C=unit_columns(system.C.T).T)
    for A, B, C, poles, _ in visible_parts(scaled):
        p, decay = np.abs(poles).mean(), -2 * poles.real.mean()
        # The part is (s C B + C A B + decay C B)/(s² + decay s + p²), and a real mode has no term in s.
        residue, in_phase = C @ A @ B + decay * C @ B, np.linalg.norm(C @ B) * (p or speed)
        chained = np.linalg.norm(A @ A + decay * A + p * p * np.eye(len(A))) > 1e-4 * np.linalg.norm(A) ** 2
        if len(A) % 2 or chained or in_phase > 0.05 * np.linalg.norm(residue):
            raise DesignError(
                f"The plant's pole {listed(poles[np.argmax(poles.imag)])} is not a real second-order mode "
                "seen in position. Linearize the bare structure, from forces to positions or angles, and put "
                "lags in the controller. placement_map takes any plant."
            )
        left, sizes, right = np.linalg.svd(residue)
        for k in np.flatnonzero(sizes[: len(A) // 2] > 1e-9 * sizes[0]):
            modes.append(
                (p, decay / (2 * p) if p else 0.0, sizes[k] * right[k] * per_input, left[:, k] * per_output)
            )
    if system.D.any() or not modes:
        raise DesignError("The plant has feedthrough, or no modes. Choose position or angle outputs.")
    frequencies, damping, actuators, sensors = zip(*sorted(modes, key=lambda mode: mode[0]), strict=True)
    return ModalForm(frequencies, damping, actuators, np.transpose(sensors))
