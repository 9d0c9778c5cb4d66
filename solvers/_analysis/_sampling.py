"""A diagram with sampled blocks, step by step through their common period.

Within a step the motion is that of x, the sampled values m, the inputs u, and for each delayed signal the
polynomial through a few of its values. Those values are read off exactly, a delay earlier, and wait in a
queue. A signal that is held, or that only samplers read, needs one value, and is then exact.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ._paths import spread
from ._slopes import Slopes, solved
from ._system import System

_SAME = 1e-9  # of a period
_NODES = 6  # Gauss points of a smooth signal in a step, which carry it to the twelfth order
_PHASE = 3.0  # that the fastest motion of such a signal may turn through in a step
_MOST_PIECES = 8
_ECHOES = 3  # how often a tick's kink is followed round a continuous loop with a delay


@dataclass(eq=False)
class Motion:
    """What moves during a step of some length: [x, m, u, polynomials]."""

    gap: float
    flow: np.ndarray
    outputs: np.ndarray
    channels: np.ndarray

    def after(self, time: float) -> np.ndarray:
        from scipy.linalg import expm

        return expm(self.flow * time)

    @cached_property
    def advance(self) -> np.ndarray:
        advance, still = self.after(self.gap), ~self.flow.any(axis=1)
        advance[still] = np.eye(len(advance))[still]
        return advance


@dataclass(eq=False)
class Step:
    """`jump` takes [x, m, u, queue] before the step to [x, m, u, polynomials, queue] just after its start."""

    motion: Motion
    jump: np.ndarray
    base: int  # the length of [x, m, u]

    @property
    def start(self) -> np.ndarray:
        return self.jump[: len(self.motion.flow)]

    @cached_property
    def transition(self) -> np.ndarray:
        """From before this step to before the next."""
        return np.vstack([self.motion.advance[: self.base] @ self.start, self.jump[len(self.start) :]])


class _Node(NamedTuple):
    """A value of a delayed signal that a step needs. It is read `age` steps before, at `offset` into that."""

    step: int
    channel: int
    at_tick: bool
    age: int
    offset: float


def steps_of(slopes: Slopes, first: int = 0) -> list[Step]:
    """Return the steps of a period that starts at one of the ticks."""
    return _Stepper(slopes, first).steps()


class _Stepper:
    def __init__(self, slopes: Slopes, first: int) -> None:
        self.slopes, self.period = slopes, slopes.period
        self.n, self.base = len(slopes.states), len(slopes.states) + len(slopes.sampled) + slopes.inputs
        self.delays = [max(delay, 100 * _SAME * self.period) for _, delay in slopes.delays]
        self.counts = self._node_counts()
        ticks = {(time - slopes.ticks[first][0]) % self.period: tick for time, tick in slopes.ticks}
        self.starts = self._starts(np.array(sorted(ticks)))
        self.gaps = np.diff(self.starts, append=self.period)
        self.ticks = {self._locate(time)[0]: tick for time, tick in ticks.items()}
        self._motions: dict[float, Motion] = {}
        self._readings: dict[tuple[Motion, float], np.ndarray] = {}

    def _node_counts(self) -> np.ndarray:
        slopes, base = self.slopes, self.base
        flowing = np.vstack([slopes.rates, slopes.outputs, slopes.channels])[:, base:].any(axis=0)
        smooth = spread(slopes.channels[:, base:] != 0, slopes.channels[:, : self.n].any(axis=1))
        return flowing * np.where(smooth, _NODES, 1)

    def _starts(self, ticks: np.ndarray) -> np.ndarray:
        """Return the ticks, and the times at which their jumps and kinks come out of the delays."""
        if not self.counts.any():
            return ticks
        n, slopes = self.n, self.slopes
        links = np.delete(np.vstack([slopes.rates, slopes.channels]), np.s_[n : self.base], 1) != 0
        feeding = [spread(links.T, links[n + k]) for k in range(len(self.delays))]
        breaks = [ticks[:0]] * len(self.delays)
        for _ in range(max(_ECHOES, min(len(set(self.delays)), 2 * _ECHOES))):
            breaks = [
                self._distinct(np.concatenate([ticks, *(breaks[k] for k in np.flatnonzero(fed[n:]))]) + delay)
                for fed, delay in zip(feeding, self.delays, strict=True)
            ]
        starts = self._distinct(np.concatenate([ticks, *(breaks[k] for k in np.flatnonzero(self.counts))]))
        moving = np.any([fed[:n] & (count > 1) for fed, count in zip(feeding, self.counts, strict=True)], 0)
        speed = np.abs(np.linalg.eigvals(slopes.rates[np.ix_(moving, moving)])).max(initial=0)
        gaps = np.diff(starts, append=self.period)
        pieces = np.clip(np.ceil(gaps * speed / _PHASE), 1, _MOST_PIECES)
        return np.concatenate(
            [a + h * np.arange(k) / k for a, h, k in zip(starts, gaps, pieces, strict=True)]
        )

    def _distinct(self, times: np.ndarray) -> np.ndarray:
        slack = _SAME * self.period
        times = np.sort(np.maximum((times + slack) % self.period - slack, 0))
        return times[np.diff(times, prepend=-np.inf) > slack]

    def _locate(self, time: float) -> tuple[int, float]:
        """Return the step that holds a time, counted on through other periods, and the time within it."""
        turns, within = divmod(time + _SAME * self.period, self.period)
        step = int(np.searchsorted(self.starts, within, side="right")) - 1
        return int(turns) * len(self.starts) + step, max(within - _SAME * self.period - self.starts[step], 0)

    def _motion(self, step: int) -> Motion:
        """Each polynomial is held as its Taylor coefficients, in a time that runs to 1 over the step."""
        gap = self.gaps[step]
        if (key := round(gap / self.period, 13)) not in self._motions:
            slopes, base, size = self.slopes, self.base, self.base + self.counts.sum()
            columns = np.eye(base + len(self.counts), size)
            flow = np.zeros((size, size), slopes.rates.dtype)
            columns[base:], place = 0.0, base
            for channel, count in enumerate(self.counts):
                columns[base + channel, place : place + min(count, 1)] = 1.0
                flow[place : place + count, place : place + count] = (
                    np.diag(np.arange(1, count + 1), 1)[:-1, :-1] / gap
                )
                place += count
            flow[: self.n] = slopes.rates @ columns
            self._motions[key] = Motion(gap, flow, slopes.outputs @ columns, slopes.channels @ columns)
        return self._motions[key]

    def _reading(self, motion: Motion, node: _Node) -> np.ndarray:
        """Return the row that gives a node's value from what moves at the start of its step."""
        if not (motion.channels[node.channel] @ motion.flow).any():
            return motion.channels[node.channel]
        if (key := (motion, round(node.offset / self.period, 12))) not in self._readings:
            self._readings[key] = motion.channels @ motion.after(node.offset)
        return self._readings[key][node.channel]

    def _nodes(self, step: int) -> list[_Node]:
        nodes, tick = [], self.ticks.get(step)
        for channel, (count, delay) in enumerate(zip(self.counts, self.delays, strict=True)):
            ticked = tick is not None and tick[:, self.base + channel].any()
            for fraction in [0.0] * bool(ticked) + list(_GAUSS[count]):
                source, offset = self._locate(self.starts[step] + fraction * self.gaps[step] - delay)
                nodes.append(_Node(step, channel, fraction == 0, step - source, offset))
        return nodes

    def steps(self) -> list[Step]:
        count = len(self.starts)
        needs = [self._nodes(step) for step in range(count)]
        queues: list[list[tuple[_Node, int]]] = [[] for _ in needs]  # after each jump, with the steps to wait
        for node in (node for nodes in needs for node in nodes):
            for wait in range(1, node.age + 1):
                queues[(node.step - wait) % count].append((node, wait))
        made: dict[object, Step] = {}
        keys = [k if self.delays else (id(self.ticks[k]), self._motion(k)) for k in range(count)]
        for k, key in enumerate(keys):
            if key not in made:
                made[key] = self._step(k, needs[k], queues[k - 1], queues[k])
        return [made[key] for key in keys]

    def _step(
        self, step: int, nodes: list[_Node], before: list[tuple[_Node, int]], after: list[tuple[_Node, int]]
    ) -> Step:
        from scipy.linalg import block_diag

        base, motion, tick = self.base, self._motion(step), self.ticks.get(step)
        eye = np.eye(base + len(before), dtype=motion.flow.dtype)
        waiting = dict(zip(before, eye[base:], strict=True))
        now = eye[:base].copy()
        if tick is not None:
            read = [node for node in nodes if node.at_tick]
            now[self.n : self.n + len(tick)] = tick[:, :base] @ eye[:base] + sum(
                np.outer(tick[:, base + node.channel], waiting[node, 1]) for node in read
            )
        if smooth := [node for node in nodes if not node.at_tick]:
            # A delay that is shorter than the step makes some of its values depend on each other.
            fit = block_diag(*(_FITS[count] for count in self.counts if count))
            rows = np.array([self._reading(motion, node) * (not node.age) for node in smooth])
            known = np.array([waiting.get((node, 1), 0 * eye[0]) for node in smooth]) + rows[:, :base] @ now
            now = np.vstack([now, fit @ solved(rows[:, base:] @ fit, known, "Through the delays")])
        queue = [
            self._reading(motion, node) @ now if wait == node.age else waiting[node, wait + 1]
            for node, wait in after
        ]
        return Step(motion, np.vstack([now, *queue]), base)


_GAUSS = {0: np.zeros(0)} | {k: (np.polynomial.legendre.leggauss(k)[0] + 1) / 2 for k in (1, _NODES)}
_FITS = {k: np.linalg.inv(np.vander(_GAUSS[k], increasing=True)) for k in (1, _NODES)}


def discretized(slopes: Slopes, first: int = 0) -> System:
    """Return the discrete system for a period that starts at one of the ticks.

    The state is taken just before that tick, and the outputs just after it. The inputs are held.
    """
    steps = steps_of(slopes, first)
    now = steps[0].transition
    for step in steps[1:]:
        now = step.transition @ now
    size, base = len(slopes.states) + len(slopes.sampled), steps[0].base
    stale = len(slopes.states) + np.flatnonzero(slopes.overwritten[first])
    kept = np.delete(np.arange(len(now)), [*stale, *range(size, base)])
    matrix = np.vstack([now[kept], steps[0].motion.outputs @ steps[0].start])[:, np.r_[kept, size:base]]
    labels = slopes.states + slopes.sampled + [f"delayed[{k - base}]" for k in range(size, len(now))]
    return System(matrix, [labels[k] for k in kept], slopes.period, [])


def exact_break(slopes: Slopes) -> int | None:
    """Return a tick from which one number per period tells all about a broken wire, if there is one.

    That is so if the wire is read at that tick alone, or if it changes at that tick alone.
    """
    n, size = len(slopes.states), len(slopes.states) + len(slopes.sampled)
    wire = slice(size, size + slopes.inputs)
    reading = {k for k, (_, tick) in enumerate(slopes.ticks) if tick[:, wire].any()}
    if len(reading) <= 1 and not any(
        r[:, wire].any() for r in (slopes.rates, slopes.outputs, slopes.channels)
    ):
        return min(reading, default=0)
    held, unchanged = slopes.outputs[:, n:size], np.eye(size - n, slopes.rates.shape[1], n)
    writing = {k for k, (_, tick) in enumerate(slopes.ticks) if (held @ (tick - unchanged)).any()}
    moving = slopes.outputs[:, :n].any() or slopes.outputs[:, wire.stop :].any()
    return min(writing, default=0) if len(writing) <= 1 and not moving else None
