"""The numbers of a linear model, before its delays and samplers are dealt with."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Clock, DesignError, quaternion_product
from .._compiler._slots import Slot, SlotKind
from .._expressions._evaluate import evaluate
from ._point import Point, require_finite, ticking
from ._rewired import Rewired
from ._schedule import schedule
from ._tape import Tape


@dataclass
class Slopes:
    """Derivatives with respect to the columns: states x, sampled values m, inputs u and delayed signals w."""

    rates: np.ndarray  # of x
    outputs: np.ndarray
    channels: np.ndarray  # the signals that become w
    ticks: list[tuple[float, np.ndarray]]  # m after each tick of one period, with the tick's time in it
    period: float
    states: list[str]
    sampled: list[str]
    overwritten: list[np.ndarray]  # for each tick, the m whose earlier values it makes irrelevant
    inputs: int
    delays: list[tuple[str, float]]  # the name and the length of each w

    def substituted(self, columns: np.ndarray) -> "Slopes":
        """Return the slopes for new columns, given the old ones in terms of them."""
        return replace(
            self,
            rates=self.rates @ columns,
            outputs=self.outputs @ columns,
            channels=self.channels @ columns,
            ticks=self._each_tick(lambda matrices: [matrix @ columns for matrix in matrices]),
        )

    def _each_tick(
        self, change: Callable[[list[np.ndarray]], list[np.ndarray]]
    ) -> list[tuple[float, np.ndarray]]:
        """Return the ticks with changed matrices. Those that shared a matrix still do."""
        distinct = {id(matrix): matrix for _, matrix in self.ticks}
        changed = dict(zip(distinct, change(list(distinct.values())), strict=True))
        return [(time, changed[id(matrix)]) for time, matrix in self.ticks]

    def alone(self) -> "Slopes":
        """Return the slopes without the inputs and outputs."""
        size = len(self.states) + len(self.sampled)
        columns = np.delete(np.eye(self.rates.shape[1]), np.s_[size : size + self.inputs], 1)
        return replace(self, outputs=self.outputs[:0], inputs=0).substituted(columns)

    def closed(self, factors: complex | np.ndarray = 1.0) -> "Slopes":
        """Return what is left when each input is minus its factor times its output."""
        n, size, width = len(self.states), len(self.states) + len(self.sampled), self.rates.shape[1]
        order = np.r_[:size, size + self.inputs : width, size : size + self.inputs]
        rows = np.vstack([self.rates, self.channels, -np.reshape(factors, (-1, 1)) * self.outputs])[:, order]
        matrix = _rejoined(rows, [], self.inputs, n)[0]
        ticks = self._each_tick(
            lambda ticks: _rejoined(rows, [t[:, order] for t in ticks], self.inputs, n)[1]
        )
        return replace(self, rates=matrix[:n], outputs=matrix[:0], channels=matrix[n:], ticks=ticks, inputs=0)

    def closed_late(self, delay: float) -> "Slopes":
        """As `closed`, through a delay."""
        return replace(
            self,
            outputs=self.outputs[:0],
            channels=np.vstack([-self.outputs, self.channels]),
            inputs=0,
            delays=[("the wire", delay)] * self.inputs + self.delays,
        )


def slopes_at(wired: Rewired, point: Point, known: dict[int, Any]) -> Slopes:
    """Differentiate at a point."""
    paths, variables, count = wired.paths, wired.variables, len(wired.variables)
    inputs, outputs = list(range(count, len(wired.directions))), list(range(count, len(wired.roots)))
    columns = paths.states + paths.sampled + inputs + paths.delayed + paths.rejoined
    flow = _Differentiator(wired, point, columns)
    matrix = flow(paths.states + outputs + paths.delayed + paths.rejoined, known)
    memory = [variables[k] for k in paths.sampled]
    clocks: dict[str, Clock] = {v.path: point.case.interfaces[v.path].clock for v in memory}  # type: ignore[misc]
    period, times = schedule(clocks)
    by_clocks = {
        due: flow(paths.sampled, known | ticking(wired.equations, due)) for due in set(times.values())
    }
    ticks = list(by_clocks.values())
    labels = [variables[k].label for k in paths.states]
    matrix, ticks = _with_small_angles(wired, known, labels, matrix, ticks)
    if paths.rejoined:
        matrix, ticks = _rejoined(matrix, ticks, len(paths.rejoined), len(labels))
    by_clocks = dict(zip(by_clocks, ticks, strict=True))
    rates, measured, channels = np.split(matrix, [len(labels), len(labels) + len(outputs)])
    delays = [
        (v.label, float(point.case.interfaces[v.path].delayed[v.delay[0]].by.flat[v.delay[1]]))
        for v in (variables[k] for k in paths.delayed)
    ]
    return Slopes(
        rates,
        measured,
        channels,
        [(time, by_clocks[due]) for time, due in times.items()],
        period,
        labels,
        [variable.label for variable in memory],
        [np.array([v.kind != SlotKind.NEXT and v.path in due for v in memory]) for due in times.values()],
        len(inputs),
        delays,
    )


@dataclass
class _Differentiator:
    """Gives rows of the Jacobian, by one sweep that carries a direction for each column."""

    wired: Rewired
    point: Point
    columns: list[int]

    def __call__(self, rows: list[int], known: dict[int, Any]) -> np.ndarray:
        wired, count = self.wired, len(self.columns)
        known = known | dict.fromkeys(wired.directions, np.float64(0))
        if (key := (tuple(rows), len(known))) not in wired.tapes:
            seeds = [wired.directions[k] for k in self.columns]
            roots = ([wired.roots[row] for row in rows], [wired.changes[row] for row in rows])
            wired.tapes[key] = (
                Tape(wired.graph, roots[0], known, []),
                Tape(wired.graph, roots[1], known, seeds),
            )
        values = wired.tapes[key][0](known)[:, 0]
        require_finite(self.point, values)
        matrix = wired.tapes[key][1](known)[:, :count]
        if not (np.isfinite(matrix).all() and np.isfinite(values).all()):
            self._refuse(rows, values, matrix)
        return matrix

    def _refuse(self, rows: list[int], values: np.ndarray, matrix: np.ndarray) -> None:
        wired = self.wired
        names = [("the rate of " if v.kind == SlotKind.STATE else "") + v.label for v in wired.variables]
        names += wired.output_labels
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            fault = f"{names[rows[row]]} is {values[row]}"
        else:
            row, column = np.argwhere(np.isinf(matrix) if np.isinf(matrix).any() else np.isnan(matrix))[0]
            cause = ([v.label for v in wired.variables] + wired.input_labels)[self.columns[column]]
            fault = (
                f"{names[rows[row]]} has no finite slope with respect to {cause}, "
                "as with a square root or a norm of zero"
            )
        raise DesignError(f"At the operating point, {fault}. Choose another point with at=.")


def body_axes(q: np.ndarray) -> np.ndarray:
    """Return as rows twice the change in a quaternion for a small turn about each body axis."""
    return np.array([quaternion_product(q, axis) for axis in np.eye(4)[1:]])


def _with_small_angles(
    wired: Rewired, known: dict[int, Any], labels: list[str], matrix: np.ndarray, ticks: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Replace each quaternion by three angles from the moving reference attitude. `labels` follows."""
    equations, dropped = wired.equations, []
    for path, name in equations.states:
        if equations.circuit.interfaces[path].states[name].quaternion and f"{path}.{name}[0]" in labels:
            first, place = (
                labels.index(f"{path}.{name}[0]"),
                equations.places[Slot(SlotKind.STATE, path, name)],
            )
            four, three = slice(first, first + 4), slice(first, first + 3)
            q, rate = evaluate(wired.graph, equations.x[place] + equations.rhs[place], known).reshape(2, 4)
            axes = body_axes(q)
            for part in (matrix, *ticks):
                part[:, three] = part[:, four] @ axes.T / 2
            matrix[three] = 2 * axes @ matrix[four] / (q @ q)
            matrix[three, three] += body_axes(rate) @ axes.T / (q @ q)
            labels[three] = [f"{path}.{name}[{axis}]" for axis in "xyz"]
            dropped.append(first + 3)
    if not dropped:
        return matrix, ticks
    labels[:] = [label for k, label in enumerate(labels) if k not in dropped]
    return np.delete(np.delete(matrix, dropped, 0), dropped, 1), [np.delete(t, dropped, 1) for t in ticks]


def _rejoined(
    matrix: np.ndarray, ticks: list[np.ndarray], count: int, states: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Close the wires that arrive in the last rows and go on in the last columns."""
    wires = solved(matrix[-count:, -count:], matrix[-count:, :-count], "With those elements open")
    closed = []
    for tick in ticks:  # a tick reads the wires as they are after it
        memory, through = slice(states, states + len(tick)), tick[:, -count:] @ wires
        fresh, through[:, memory] = through[:, memory].copy(), 0.0
        closed.append(solved(fresh, tick[:, :-count] + through, "With those elements open"))
    return matrix[:-count, :-count] + matrix[:-count, -count:] @ wires, closed


def solved(gain: np.ndarray, drive: np.ndarray, setting: str) -> np.ndarray:
    """Return the y for which y = gain y + drive."""
    if np.abs(1 - np.linalg.eigvals(gain)).min(initial=1) < 1e-12:
        raise DesignError(f"{setting}, an algebraic loop has a gain of 1 and no single solution.")
    return np.linalg.solve(np.eye(len(gain)) - gain, drive)
