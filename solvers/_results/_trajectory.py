"""The states that a run stored, from which its model works out any other signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import ParameterError
from ...core._errors import UnknownNameError, warn
from .._compiler._compiled import CompiledModel
from .._compiler._names import split_axes, split_index
from .._expressions._graph import flat
from ._angles import angles, unit_of
from ._history import History
from ._reader import reader_of


@dataclass
class Ending:
    """What a later run needs to go on from this one."""

    time: float
    numbers: np.ndarray
    guards: np.ndarray
    pieces: np.ndarray
    pending: np.ndarray
    longest_lag: float


@dataclass(eq=False, repr=False)
class Trajectory(History):
    """Each of `rows` is the time, the time that blocks saw, the state, the held and the delayed values."""

    model: CompiledModel
    rows: np.ndarray
    ending: Ending
    complete: bool

    def __post_init__(self) -> None:
        self._from_python: dict[int, np.ndarray] = {}
        if self.complete and (nodes := self.model.python_signals):
            # Python code may read variables that change later, so its results are taken now.
            self._from_python = dict(zip(nodes, self.evaluate(nodes).T, strict=True))

    def end(self) -> Ending:
        if not self.complete:
            raise ParameterError(
                "That run failed, so it has no end to go on from. Pass its states in a dict."
            )
        return self.ending

    def known(self, rows: Any = slice(None)) -> dict[int, Any]:
        """Return the value of every symbol at some of the output times."""
        equations, table = self.model.equations, self.rows[rows].T
        known = equations.point(0.0, self.ending.numbers) | dict(
            zip(equations.symbols, table[2:], strict=False)
        )
        return (
            known
            | {equations.time: table[1]}
            | {node: values[rows] for node, values in self._from_python.items()}
        )

    def evaluate(self, nodes: list[int]) -> np.ndarray:
        equations = self.model.equations
        width: int = self.rows.shape[1]
        places = [equations.place_of.get(node, width) + 2 for node in nodes]
        if max(places, default=0) < width:  # they are all stored
            return self.rows.take(places, axis=1)
        reader, at_jumps = reader_of(equations, nodes), np.flatnonzero(self.rows[:, 0] != self.rows[:, 1])
        values = reader.values(self.known(), len(self.t))
        if len(at_jumps) and reader.reads_time:
            exact = reader.at_jumps(self.known(at_jumps), self.rows[at_jumps, 0])
            values[at_jumps] = np.where(np.isfinite(exact), exact, values[at_jumps])
        return values

    def nodes(self, name: str) -> np.ndarray:
        """Return the nodes of a signal or an element. For angles, they are those of the quaternion."""
        equations = self.model.equations
        base, axes = split_axes(name)
        if axes:
            unit_of(self.model, name)  # refuses what is no quaternion
        whole, index = split_index(base)
        nodes = equations.signals[equations.circuit.find(whole)[0]]
        try:
            return np.asarray(nodes[index])
        except IndexError:
            raise UnknownNameError(f"{name} does not exist: the signal has shape {nodes.shape}.") from None

    def __getitem__(self, name: str) -> np.ndarray:
        nodes = self.nodes(name)
        values = self.evaluate(flat([nodes]))
        if self.complete and (lost := np.isnan(values).any(axis=1)).any():
            warn(f"{name} is NaN at t = {self.t[np.argmax(lost)]:.10g}. Check the blocks that feed it.")
        axes = split_axes(name)[1]
        return angles(values, axes) if axes else values.reshape(len(self.t), *nodes.shape)

    def unit(self, name: str) -> str:
        self.nodes(name)
        return unit_of(self.model, name)

    def time_unit(self) -> str:
        return self.model.time_unit

    def keys(self) -> list[str]:
        return self.model.equations.circuit.names()

    def aliases(self) -> dict[str, str]:
        return self.model.equations.circuit.aliases()

    def foremost(self) -> list[str]:
        return list(self.model.states) or self.keys()
