"""Check runs and steady states against the ranges of validity that their blocks declare."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...core import Validity, ValidityWarning
from ...core._errors import warn
from ...core._netlist import PortKey
from .._compiler._equations import Equations
from .._expressions._graph import OPAQUE, ZERO, flat
from .._expressions._rowwise import Rowwise
from ._trajectory import Trajectory

_SHARE_OF_RUN = 0.01  # of a run's operations, that a first look at its rows may take
_FEWEST_ROWS = 64
_LISTED = 3
_NOISE = 1e-10  # a signal that stays below this has no error to speak of


class Breach(NamedTuple):
    """A block that left its range. `excess` is the peak over the limit."""

    excess: float
    sentence: str


class _Range(NamedTuple):
    path: str
    name: str
    port: Validity
    value: slice  # among the nodes of its `_Ranges`
    scale: slice


class _Ranges:
    """The ranges of one model, or `only` some of them, and the nodes that they read."""

    def __init__(self, equations: Equations, only: tuple[PortKey, ...] | None = None) -> None:
        self._parts: dict[tuple[PortKey, ...], _Ranges] = {}
        self.nodes: list[int] = []
        self.ranges: list[_Range] = []
        for path, interface in equations.circuit.interfaces.items():
            for name, port in interface.outputs.items():
                chosen = only is None or (path, name) in only
                if isinstance(port, Validity) and chosen and (value := equations.signals[path, name]).any():
                    scale = [equations.signals[path, port.relative_to]] if port.relative_to else []
                    self.ranges.append(_Range(path, name, port, self._add([value]), self._add(scale)))
        self.operations = len(equations.graph.ancestors(self.nodes))
        self.calls_python = any(equations.graph.depends[node] & OPAQUE for node in self.nodes)
        self._rowwise: Rowwise | None = None

    def _add(self, signals: list[np.ndarray]) -> slice:
        start = len(self.nodes)
        self.nodes += [node for node in flat(signals) if node != ZERO]
        return slice(start, len(self.nodes))

    def along(self, trajectory: Trajectory, rows: np.ndarray) -> np.ndarray:
        """Return the nodes' values at some of a run's rows."""
        equations, stored = trajectory.model.equations, rows.shape[1] - 2
        if self._rowwise is None:
            x, memory = equations.symbols[:stored], equations.symbols[stored:]
            self._rowwise = Rowwise(equations.graph, self.nodes, equations.time, x, memory)
        return self._rowwise(rows[:, 1:], trajectory.ending.numbers[stored:])

    def reaching(self, values: np.ndarray, share: float) -> tuple[PortKey, ...]:
        """Return the ranges whose values do not stay below a share of their limits."""
        peaks = np.abs(values.T, order="C").max(axis=1).tolist()
        return tuple(
            (each.path, each.name)
            for each in self.ranges
            if not sum(peaks[each.value]) < np.inf
            or max(peaks[each.value]) >= share * each.port.limit * _scale(each, peaks)
        )

    def part(self, equations: Equations, only: tuple[PortKey, ...]) -> "_Ranges":
        return self._parts.get(only) or self._parts.setdefault(only, _Ranges(equations, only))

    def breaches(self, values: np.ndarray, times: np.ndarray | None) -> list[Breach]:
        if not self.reaching(values, 1.0):
            return []
        sizes = np.abs(np.nan_to_num(values, nan=0.0, posinf=np.inf, neginf=np.inf))
        found, peaks = [], sizes.max(axis=0).tolist()
        for each in self.ranges:
            measure, port = sizes[:, each.value].max(axis=1) / _scale(each, peaks), each.port
            if (peak := measure.max()) > port.limit:
                when = "is outside its range of validity"
                if times is not None:
                    first, worst = times[np.argmax(measure > port.limit)], times[np.argmax(measure)]
                    when = f"leaves its range of validity at t = {first:.4g}"
                    when += f", and is farthest out at t = {worst:.4g}" if worst != first else ""
                found.append(Breach(peak / port.limit, f"{each.path} {when}: {port.message.format(peak)}"))
        return sorted(found, key=lambda breach: -breach.excess)


def _scale(each: _Range, peaks: list[float]) -> float:
    """Return what a range's values are divided by: 1, or the peak that its signal may truly have."""
    return max([_NOISE, *peaks[each.scale]]) + max(peaks[each.value]) if each.port.relative_to else 1.0


_known: WeakKeyDictionary[Equations, _Ranges] = WeakKeyDictionary()
_collected: ContextVar[list[Breach] | None] = ContextVar("breaches", default=None)


def _ranges(equations: Equations) -> _Ranges:
    return _known.get(equations) or _known.setdefault(equations, _Ranges(equations))


@lru_cache(maxsize=16)
def _scattered(count: int, total: int) -> np.ndarray:
    """Return the last of `total` places and others at uneven gaps, which no oscillation keeps step with."""
    return np.append(np.arange(count) * (math.sqrt(5) - 1) / 2 % 1 * total, total - 1).astype(int)


def breaches_of_run(trajectory: Trajectory) -> list[Breach]:
    """Return the breaches at a run's output times, worst first."""
    ranges, rows = _ranges(trajectory.model.equations), trajectory.rows
    if not ranges.ranges or not trajectory.steps:  # a run of no length only reads the initial state
        return []
    if ranges.calls_python:
        return ranges.breaches(trajectory.evaluate(ranges.nodes), trajectory.t) if trajectory.complete else []
    work = _SHARE_OF_RUN * trajectory.evaluations * trajectory.model.program.listing.operations
    count = _FEWEST_ROWS * (1 + int(work / ranges.operations / _FEWEST_ROWS))
    sample = rows if 2 * count > len(rows) else rows.take(_scattered(count, len(rows)), axis=0)
    values = ranges.along(trajectory, sample)
    if sample is not rows:
        if not (near := ranges.reaching(values, 0.5)):
            return []
        ranges = ranges.part(trajectory.model.equations, near)
        values = ranges.along(trajectory, rows)
    return ranges.breaches(values, trajectory.t)


def check_point(equations: Equations, values: Callable[[list[int]], np.ndarray]) -> bool:
    """Warn of the breaches at one point, given a function that evaluates nodes there. Return whether any."""
    ranges = _ranges(equations)
    breaches = ranges.breaches(values(ranges.nodes)[None], None) if ranges.ranges else []
    report(breaches)
    return bool(breaches)


def described(breaches: Sequence[Breach]) -> str:
    """Return the worst breaches in words."""
    rest = len(breaches) - _LISTED
    sentences = [breach.sentence for breach in breaches[:_LISTED]]
    return " ".join(sentences + [f"There are {rest} lesser faults of this kind."] * (rest > 0))


def report(breaches: list[Breach]) -> None:
    """Warn once, unless a caller is collecting the breaches."""
    if (collected := _collected.get()) is not None:
        collected += breaches
    elif breaches:
        warn(described(breaches), ValidityWarning)


@contextmanager
def collecting_breaches() -> Iterator[list[Breach]]:
    """Gather this thread's breaches in place of warnings, for a caller that makes many runs."""
    token = _collected.set(found := list[Breach]())
    try:
        yield found
    finally:
        _collected.reset(token)
