"""Find the blocks that are at a limit, or exactly on a kink, at an operating point.

Each block whose code branches on a signal is differentiated on its own, at the point and just beside it.
"""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from ...core import Block
from .._compiler._equations import Equations, element_names
from .._compiler._names import listing
from .._compiler._slots import SlotKind
from .._compiler._tracing import Kernel
from .._expressions._derivatives import tangents
from .._expressions._evaluate import evaluate, evaluate_batch
from .._expressions._graph import DELAYED, HELD, LOCAL, PROBE, STATE, Graph, flat
from .._expressions._switches import switches

_RELATIVE, _ABSOLUTE = 1e-11, 1e-13  # how far "just beside" is
_FURTHER = 100.0
_METHODS = ("output", "derivative", "update")


class _Branching:
    """The slopes of one kernel's results with respect to all that it reads."""

    def __init__(self, graph: Graph, kernel: Kernel) -> None:
        self.graph, self.kernel = graph, kernel
        self.results = {
            (m, str(name)): nodes for m in _METHODS for name, nodes in kernel.results.get(m, {}).items()
        }
        self.roots, self.reads = flat(self.results.values()), flat(kernel.reads.values())
        self.deciding = 0  # the reads that some branch depends on, as bits
        if found := switches(graph, graph.ancestors(self.roots, through=LOCAL)):
            bits = {symbol: 1 << k for k, symbol in enumerate(self.reads)}
            for support in graph.supports([switch.argument for switch in found], bits, LOCAL):
                self.deciding |= support
        if self.deciding:
            self.supports = graph.supports(self.roots, bits, LOCAL)
            self.directions = graph.symbols(PROBE, len(self.reads)).tolist()
            self.changes = tangents(graph, self.roots, dict(zip(self.reads, self.directions, strict=True)))

    def at(self, t: float, reads: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Return for each row of values the slopes (reads, results), with the results as a last row."""
        points, width = len(reads), len(self.reads) + 1
        symbols = self.reads + flat(self.kernel.parameters.values())
        columns = np.repeat(np.hstack([reads, parameters]), width, axis=0).T
        known: dict[int, Any] = {s: column for s, column in zip(symbols, columns, strict=True) if s}
        known |= zip(self.directions, np.tile(np.eye(width - 1, width), points), strict=True)
        known |= {self.kernel.time: np.float64(t)} | dict.fromkeys(self.kernel.gates.values(), np.float64(1))
        both = evaluate_batch(self.graph, self.changes + self.roots, known, points * width)
        slopes, values = np.split(both.reshape(points, width, -1), 2, axis=2)
        slopes[:, -1] = values[:, -1]
        return slopes


class Limits:
    """The blocks that could cut or bend a path of a linear model. `needed` holds the nodes on its paths."""

    def __init__(self, equations: Equations, needed: Container[int]) -> None:
        self.equations, self.needed = equations, needed
        self.blocks: dict[str, _Branching] = {}
        shared: dict[int, _Branching] = {}
        for path, kernel in equations.circuit.kernels.items():
            if id(kernel) not in shared:
                shared[id(kernel)] = _Branching(equations.graph, kernel)
            branching = shared[id(kernel)]
            if (
                branching.deciding
                and branching.deciding & _bits(self._moving(path))
                and self._used(path).any()
            ):
                self.blocks[path] = branching
        self.switching = [
            path
            for (kind, path, name), _ in equations.at_event.items()
            if kind == SlotKind.DISCRETE
            and any(node in needed for node in flat([equations.signals[path, name]]))
            and any(
                self._moving(path, need).any()
                for (method, _), needs in equations.circuit.kernels[path].needs.items()
                for need in needs
                if method == "crossing" and need not in equations.circuit.interfaces[path].discrete
            )
        ]

    def _read(self, path: str, *names: str) -> list[int]:
        return flat(
            self.equations.signals[path, n] for n in names or self.equations.circuit.kernels[path].reads
        )

    def _moving(self, path: str, *names: str) -> np.ndarray:
        depends = self.equations.graph.depends
        return np.array(
            [depends[n] & (STATE | PROBE | DELAYED | HELD) for n in self._read(path, *names)], bool
        )

    def _used(self, path: str) -> np.ndarray:
        """Return which of a block's results the linear model contains."""
        results = self.equations.circuit.kernels[path].results
        return np.array(
            [
                method == "derivative" or node in self.needed
                for method in _METHODS
                for name in map(str, results.get(method, ()))
                for node in flat([self.equations.signals[path, name]])
            ],
            bool,
        )

    def complaints(self, blocks: Mapping[str, Block], known: Mapping[int, Any]) -> dict[str, str]:
        """Return the warnings for a point, by kind."""
        flat_names, kinks = [], []
        reads = {path: self._read(path) for path in self.blocks}
        values = iter(evaluate(self.equations.graph, [n for nodes in reads.values() for n in nodes], known))
        for path, nodes in reads.items():
            at = np.array([next(values) for _ in nodes])
            dead, kinked = self._examine(path, blocks[path], at, known[self.equations.time])
            flat_names += dead
            kinks += kinked
        found = {}
        if flat_names:
            found["limit"] = (
                f"A limit, dead zone or step is active at {listing(flat_names)}: the slope there is zero, "
                "so the linear model has no path through it. Move the point with at=, or pass check=False."
            )
        if kinks:
            found["kink"] = (
                f"The operating point is exactly on a kink or jump of {listing(kinks)}, so the linear "
                "model does not hold on both sides. Move off it with at=, or pass check=False."
            )
        if switching := [path for path in self.switching if self._cuts_path(path, known)]:
            found["events"] = (
                f"The linear model has no path through {listing(switching)}, which switches at "
                "events and is held in its present mode. Put a Gain in its place, or pass check=False."
            )
        return found

    def _cuts_path(self, path: str, known: Mapping[int, Any]) -> bool:
        """A block whose present mode may be harmless says so, by an output ``cuts_path`` of zero."""
        nodes = self.equations.signals.get((path, "cuts_path"))
        return nodes is None or bool(evaluate(self.equations.graph, flat([nodes]), known).any())

    def _examine(self, path: str, block: Block, at: np.ndarray, t: float) -> tuple[list[str], list[str]]:
        branching, moving, used = self.blocks[path], self._moving(path), self._used(path)
        kernel = branching.kernel
        fixed = np.concatenate([[], *(np.ravel(getattr(block, name)) for name in kernel.parameters)])
        step, shift = _beside(at), _beside(fixed)
        sides = [at + sign * step * moving for sign in (1, -1, _FURTHER, -_FURTHER)]
        try:
            # A slope that is zero only because a factor is, such as a gain, comes alive in the last two.
            slopes = branching.at(
                t, np.array([at, *sides, at + step, at - step]), np.array([fixed] * 5 + [fixed + shift] * 2)
            )
        except Exception:  # Python code that is not defined beside the point
            return [], []
        slopes = np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0)
        near, far = np.abs(slopes[1] - slopes[2]), np.abs(slopes[3] - slopes[4])
        kinked = used & ((near > far / 2) & (near > 1e-7 * np.abs(slopes).max(axis=(0, 1)))).any(axis=0)
        alive = slopes[:, :-1].any(axis=0)
        live_bits, read_bits = _bits(moving), 0
        for support, is_used in zip(branching.supports, used & ~kinked, strict=True):
            read_bits |= support if is_used else 0
        stuck = used & ~kinked & ~alive.any(axis=0) & [bool(bits & live_bits) for bits in branching.supports]
        unheard = moving & ~alive.any(axis=1) & [bool(read_bits >> k & 1) for k in range(len(at))]
        results = np.array(
            [label for (_, name), nodes in branching.results.items() for label in _labels(path, name, nodes)]
        )
        reads = np.array(
            [label for name, nodes in kernel.reads.items() for label in _labels(path, name, nodes)]
        )
        return (results[stuck] if stuck.any() else reads[unheard]).tolist(), results[kinked].tolist()


def _labels(path: str, name: str, nodes: np.ndarray) -> list[str]:
    return element_names(f"{path}.{name}", nodes.shape)


def _bits(mask: np.ndarray) -> int:
    return sum(1 << k for k in np.flatnonzero(mask).tolist())


def _beside(values: np.ndarray) -> np.ndarray:
    """Return a tiny step in no special direction."""
    sizes = _RELATIVE * np.abs(np.where(np.isfinite(values), values, 0.0)) + _ABSOLUTE
    return sizes * np.random.default_rng(len(values)).uniform(1, 3, len(values))
