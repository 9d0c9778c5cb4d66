"""The test program that comes with flight code: recorded inputs, and the outputs that they must give."""

from collections.abc import Mapping
from string import Template

import numpy as np

from ...core import Diagram, ParameterError
from ...core._errors import warn
from ...core._level import Level
from .._compiler._case import nudge
from .._expressions._evaluate import evaluate
from .._expressions._graph import ZERO, flat
from .._results._run import Run, trajectory_of
from ._emit import listed, number, table, template
from ._names import literal
from ._steps import MOST_PASSES, Stage, Steps

_MOST_STEPS, _MADE_UP_STEPS = 1000, 100
_TOLERANCE = 1e-9  # of each output's peak; it leaves room for another processor's mathematical library


class Recording:
    """The signals at a diagram's exposed ports, in a run of a craft that holds it."""

    def __init__(self, run: Run, diagram: Diagram) -> None:
        if not isinstance(run, Run):
            raise ParameterError(f"run must be the result of simulate, not a {type(run).__name__}.")
        self.run, self._level = run, diagram._level()
        craft = trajectory_of(run).model.equations.circuit.netlist.diagram._level()
        found = _places(craft, self._level, "")
        if not found:
            raise ParameterError(
                f"The run is not of a craft that holds {diagram.name} as it now is. Add it to the craft, "
                "and simulate that."
            )
        self.prefix = found[0]

    def signal(self, name: str) -> np.ndarray:
        return self.run[self.prefix + self._level.exposed[name].paths[0]]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        exposed = self._level.exposed
        return {name: self.signal(name).shape[1:] for name in exposed if exposed[name].role == "input"}

    def rows(self, period: float | None) -> np.ndarray:
        """Return the run's rows at the first steps."""
        t = self.run.t
        if period is None:
            return np.arange(min(len(t), _MOST_STEPS))
        times = np.arange(_MOST_STEPS) * period
        rows = np.searchsorted(t, times * (1 + 1e-12), side="right") - 1  # of the two at a jump, the later
        (missed,) = np.nonzero((rows < 0) | (t[rows] < times * (1 - 1e-12)))
        rows = rows[: missed[0]] if missed.size else rows
        if not len(rows) or (len(rows) < _MOST_STEPS and t[-1] > times[len(rows)]):
            raise ParameterError(
                f"The run has no output at t = {times[len(rows)]:g}. Give simulate the time of every step, "
                f"as in t=np.arange({_MOST_STEPS}) * {period:g}."
            )
        return rows

    def table(self, names: list[str], rows: np.ndarray) -> np.ndarray:
        columns = [self.signal(name)[rows].reshape(len(rows), -1) for name in names]
        return np.hstack([np.empty((len(rows), 0)), *columns])


def _places(level: Level, wanted: Level, prefix: str) -> list[str]:
    """Return the prefixes at which a diagram holds the very blocks of another."""
    if _same_blocks(level, wanted):
        return [prefix]
    nested = {name: part for name, part in level.parts.items() if isinstance(part, Level)}
    return [place for name, part in nested.items() for place in _places(part, wanted, f"{prefix}{name}.")]


def _same_blocks(first: object, second: object) -> bool:
    if isinstance(first, Level) and isinstance(second, Level):
        parts = first.parts.values(), second.parts.values()
        return list(first.parts) == list(second.parts) and all(map(_same_blocks, *parts))
    return first is second


def reference(steps: Steps, inputs: np.ndarray) -> np.ndarray:
    """Return the outputs of the steps for each row of inputs, worked out by NumPy."""
    subject, graph = steps.subject, steps.graph
    known = dict.fromkeys([subject.time, *flat(steps.kept.values())], 0.0)
    known |= {side: 0.0 for sides in steps.sides.values() for side in sides}
    for each in subject.parameters:
        known.update(zip(flat([subject.symbols[each.name]]), each.value.flat, strict=True))
    rings = [np.zeros((past.length, len(past.symbols[past.length]))) for past in steps.pasts]

    def values(nodes: list[int]) -> np.ndarray:
        return evaluate(graph, nodes, {node: np.float64(value) for node, value in known.items()})

    def apply(stages: list[Stage]) -> None:
        for stage in stages:
            if stage.values and (stage.rate is None or known[stage.rate.symbol]):
                known.update(zip(stage.values, values(list(stage.values.values())), strict=True))

    def fire_events() -> None:
        for _ in range(MOST_PASSES * (steps.fired != ZERO)):
            fired = values([steps.fired])[0]
            apply([steps.events])
            if not fired:
                break

    outputs = []
    for k, row in enumerate(inputs):
        t = k * (steps.period or 0.0)
        known |= {subject.time: t, steps.ahead: -nudge(t), **dict(zip(subject.u, row, strict=True))}
        for every, first, symbol in steps.rates:
            known[symbol] = (k - first) // every + 1 if k >= first and (k - first) % every == 0 else 0
        for past, ring in zip(steps.pasts, rings, strict=True):
            for lag, symbols in past.symbols.items():
                known.update(zip(symbols, ring[(k - lag) % past.length], strict=True))
        apply([] if k else steps.start)
        known[steps.ahead] = t + nudge(t)
        apply(steps.opening)
        fire_events()
        apply(steps.ticks)
        if steps.ticks:
            fire_events()
        outputs.append(values(steps.outputs))
        apply(steps.closing)
        for past, ring in zip(steps.pasts, rings, strict=True):
            ring[k % past.length] = [known[symbol] for symbol in past.symbols[past.length]]
    return np.array(outputs)


def _made_up(steps: Steps) -> np.ndarray:
    """Return inputs that wander about their defaults."""
    subject = steps.subject
    noise = np.random.default_rng(0).normal(size=(_MADE_UP_STEPS, len(subject.u)))
    return np.array([subject.number(symbol) for symbol in subject.u]) + np.round(
        0.1 * noise.cumsum(axis=0), 4
    )


def _limits(outputs: np.ndarray) -> np.ndarray:
    peaks = np.where(np.isfinite(outputs), np.abs(outputs), 0.0).max(axis=0, initial=0.0)
    return _TOLERANCE * np.maximum(peaks, 1e-4 * peaks.max(initial=0.0))  # an idle axis shows only rounding


def replay_program(
    steps: Steps, name: str, places: Mapping[int, str], outputs: list[str], recording: Recording | None
) -> str:
    subject, rows = steps.subject, np.empty(0) if recording is None else recording.rows(steps.period)
    given = _made_up(steps) if recording is None else recording.table([p.name for p in subject.inputs], rows)
    expected = reference(steps, given)
    source = "made-up inputs, and the outputs of the same steps in NumPy"
    if recording is not None:
        source = "the inputs of a run, and the outputs of the same steps in NumPy"
        seen = recording.table([port.name for port in subject.outputs], rows)
        if seen.shape == expected.shape and (np.abs(seen - expected) <= _limits(seen)).all():
            source, expected = "the inputs and outputs of a run", seen
        elif not steps.discretizes:
            gap = np.abs(seen - expected).max() if seen.shape == expected.shape else np.inf
            warn(
                f"The C code's outputs differ from the run's by up to {gap:.3g}, so the test program "
                "takes only the run's inputs. Record a run from t = 0 with this diagram's own parameters and "
                "initial states, give its noise a seed, and sample its inputs before any event or delay."
            )

    def pointers(texts: list[str]) -> str:
        return listed([f"&{text.replace('->', '.')}" for text in texts] + ["0"], " " * 8)

    fields = {
        "NAME": name,
        "SOURCE": source,
        "SIZES": f"STEPS = {len(given)}, INPUTS = {given.shape[1]}, OUTPUTS = {len(outputs)}",
        "RECORD": table("record", np.hstack([given, expected])),
        "LIMITS": listed(map(number, [*_limits(expected), 0.0])),
        "LABELS": listed([literal(text.partition("->")[2]) for text in outputs] + ["0"]),
        "INPUTS": pointers([places[symbol] for symbol in subject.u]),
        "OUTPUTS": pointers(outputs),
    }
    return Template(template("replay.c")).substitute(fields)
