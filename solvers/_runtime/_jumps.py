"""The known jump times of one run."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np

from ...core import ParameterError
from .._compiler._case import Case, nudge
from .._compiler._equations import Equations
from .._expressions._evaluate import evaluate, evaluate_batch
from .._expressions._graph import PARAMETER, TIME

Windows = Iterator[tuple[np.ndarray, bool]]
"""Sorted times, a bounded number at once, and whether they are the last."""


@dataclass
class _Known:
    """What is kept of a model. Most parameters leave the last answer as it is."""

    attitudes: dict[str, list[int]]  # quaternion inputs that are known functions of time
    places: np.ndarray  # of the numbers that those and the times depend on
    last: tuple[object, np.ndarray, float] = (None, np.empty(0), 0.0)


_known: WeakKeyDictionary[Equations, _Known] = WeakKeyDictionary()


def _study(equations: Equations) -> _Known:
    graph = equations.graph
    attitudes = {
        f"{path}.{name}": equations.signals[path, name].tolist()
        for path, interface in equations.circuit.interfaces.items()
        for name, port in interface.inputs.items()
        if port.quaternion
        and all(graph.depends[n] <= TIME | PARAMETER for n in equations.signals[path, name])
    }
    timing = set(equations.timetable.symbols).union(*map(graph.ancestors, attitudes.values()))
    return _Known(attitudes, np.flatnonzero([symbol in timing for symbol in equations.symbols]))


def jump_times(case: Case, start: float, end: float) -> tuple[Windows, float]:
    """Return the times, and the highest frequency of the sources' sine waves, in rad/s."""
    equations, timetable = case.equations, case.equations.timetable
    known = _known.get(equations) or _known.setdefault(equations, _study(equations))
    declared = {path: case.declared_jumps(path) for path in timetable.declaring}
    question = (start, end, case.numbers[known.places].tobytes(), [t.tobytes() for t in declared.values()])
    asked, first, fastest = known.last
    if question == asked:
        return iter([(first, True)]), fastest
    point = case.point(start)
    windows = timetable.windows(point, declared.__getitem__, start, end)
    first, complete = next(windows)
    fastest = float(np.abs(evaluate(equations.graph, timetable.frequencies, point)).max(initial=0))
    times = np.array([t + nudge(t) for t in [start, *first[:1000]]])
    for name, nodes in known.attitudes.items():
        values = evaluate_batch(equations.graph, nodes, point | {equations.time: times}, len(times))
        if (zero := np.abs(values).max(axis=1) < 1e-12).any():
            raise ParameterError(
                f"{name} is a zero quaternion at t = {times[np.argmax(zero)].round(12):g}. "
                "Feed it an attitude at all times, as in Step(before=[1, 0, 0, 0], after=...)."
            )
    if complete:
        known.last = question, first, fastest
    return chain([(first, complete)], windows), fastest
