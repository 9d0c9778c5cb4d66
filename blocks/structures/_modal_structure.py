"""The block of a linear structure in modal coordinates."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    State,
    as_real,
    as_vector,
    structural,
)
from .._parameters import as_signal, port_shape
from ._modes import Modes, as_damping_ratios
from ._structure import Structure


class ModalStructure(Block):
    """A linear structure in small motion: q'' + (2ζω + C + G) q' + ω² q = Bᵀ force, position = S q.

    B and S are the mode shapes at the inputs and at the outputs. C and G are the modes' own damping
    and gyroscopic matrices. For large rotation, use a `FlexibleBody`.

    Ports: input ``force`` (default 0); outputs ``position``, ``velocity``, ``acceleration`` and
    ``energy``; states ``q`` and ``q_rate``. A port that carries one number is a scalar.

    Parameters
    ----------
    modes : Modes or Structure
        A `Structure`, such as ``Structure(M, K, damping=C, gyroscopic=G)``, gives all of its modes.
    inputs, outputs : coordinates, optional
        Selected as for a `Structure`. The inputs default to every coordinate, the outputs to the inputs.
    input_shapes, output_shapes : (signals, n) array_like, optional
        B or S itself, in place of `inputs` or `outputs`.
    damping_ratio : float or (n,) array_like
        ζ.
    initial_position, initial_velocity : array_like or mapping, optional
        A value for every physical coordinate is projected on the modes. ``{coordinate: value}`` is met
        exactly with the least energy, as after a static pull or a blow at those coordinates.

    Examples
    --------
    >>> from flexcraft.blocks.structures import Structure
    >>> pair = Structure([1, 1], [[2, -2], [-2, 2]], names=["bus", "panel"])
    >>> block = ModalStructure(pair, inputs="bus", outputs="panel", damping_ratio=0.01)
    >>> block.modes.frequencies.round(9)
    array([0., 2.])
    """

    modes: Any
    _: KW_ONLY
    inputs: Any = None
    outputs: Any = None
    input_shapes: Array | None = structural(default=None)
    output_shapes: Array | None = structural(default=None)
    damping_ratio: Array = 0.0
    initial_position: Any = None
    initial_velocity: Any = None

    def check(self) -> None:
        if isinstance(self.modes, Structure):
            vars(self)["modes"] = self.modes.modes()
        if not isinstance(self.modes, Modes):
            raise ParameterError(
                "modes must be Modes(frequencies, shapes), Structure(mass, stiffness) or "
                f"frame.assemble(), not a {type(self.modes).__name__}."
            )
        if not len(self.modes):
            raise ParameterError("modes is empty. Keep at least one.")
        as_damping_ratios(self.damping_ratio, len(self.modes))

    def ports(self) -> Mapping[str, Port]:
        sensed = port_shape(len(self._sensed))
        squares = self.modes.frequencies**2
        # Rigid modes cost no energy; a small weight settles how they share the motion.
        floor = 1e-12 * squares[squares > 0].min() if squares.any() else 1.0
        return {
            "force": Input(port_shape(len(self._driven)), default=0.0),
            **{name: Output(sensed) for name in ("position", "velocity", "acceleration")},
            "energy": Output(()),
            "q": State(self._amplitudes("initial_position", np.maximum(squares, floor))),
            "q_rate": State(self._amplitudes("initial_velocity", np.ones(len(squares)))),
        }

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        return {
            "position": as_signal(self._sensed @ x.q),
            "velocity": as_signal(self._sensed @ x.q_rate),
            "acceleration": as_signal(self._sensed @ self._acceleration(x, u)),
            "energy": np.sum(x.q_rate * x.q_rate + self._stiffness * x.q * x.q) / 2,
        }

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {"q": x.q_rate, "q_rate": self._acceleration(x, u)}

    def _acceleration(self, x: Signals, u: Signals) -> Array:
        damping = self.damping_ratio * (2 * np.abs(self.modes.frequencies))
        free = -self._stiffness * x.q - damping * x.q_rate
        if self._coupling is not None:
            free = free - self._coupling @ x.q_rate
        return free + self._driven.T @ np.atleast_1d(u.force)

    @cached_property
    def _stiffness(self) -> np.ndarray:
        return self.modes.frequencies * np.abs(self.modes.frequencies)

    @cached_property
    def _coupling(self) -> np.ndarray | None:
        parts = [part for part in (self.modes.damping, self.modes.gyroscopic) if part is not None]
        return np.sum(parts, axis=0) if parts else None

    @cached_property
    def _driven(self) -> np.ndarray:
        return self._shapes("input", self.inputs, self.input_shapes, self.modes.shapes)

    @cached_property
    def _sensed(self) -> np.ndarray:
        return self._shapes("output", self.outputs, self.output_shapes, self._driven)

    def _shapes(self, side: str, coordinates: Any, given: Array, default: np.ndarray) -> np.ndarray:
        if coordinates is not None and given is not None:
            raise ParameterError(f"Give {side}s or {side}_shapes, not both.")
        if np.iterable(coordinates) and any(isinstance(row, list | np.ndarray) for row in coordinates):
            raise ParameterError(f"{side}s lists coordinates. Give a matrix as {side}_shapes.")
        if coordinates is not None:
            given = self.modes.at(coordinates)
        rows = default if given is None else np.atleast_2d(as_real(f"{side}_shapes", given))
        if rows.shape[1:] != (len(self.modes),) or not len(rows):
            raise ParameterError(
                f"The {side} shapes need a row for each {side} and a column for each of the "
                f"{len(self.modes)} modes, not shape {rows.shape}."
            )
        return rows

    def _amplitudes(self, name: str, energies: np.ndarray) -> np.ndarray:
        """Return the modal amplitudes of an initial state, given each mode's energy per squared amplitude."""
        given, modes = getattr(self, name), self.modes
        if given is None:
            return np.zeros(len(modes))
        if isinstance(given, Mapping):
            indices, values = modes._coordinates.values(name, given)
            rows = modes.shapes[indices]
        else:
            rows, values = (
                modes.shapes,
                as_vector(name, np.atleast_1d(as_real(name, given)), len(modes.shapes)),
            )
            if modes.projection is not None:
                return modes.projection @ values
        scale = 1 / np.sqrt(energies)
        amplitudes = scale * np.linalg.lstsq(rows * scale, values, rcond=1e-13)[0]
        misfit = np.linalg.norm(rows @ amplitudes - values)
        if isinstance(given, Mapping) and misfit > 1e-6 * np.linalg.norm(values):
            raise ParameterError(f"These modes cannot take the {name} {given}. Keep more, or free a value.")
        return amplitudes
