"""Check the user's compiled code against plain calls at points of the run itself."""

import threading
from time import perf_counter
from weakref import WeakKeyDictionary

import numpy as np

from ...core import DiagramError
from .._compiler._agreement import Call, audit_calls, reads_its_memory, remembering
from .._compiler._case import Case
from .._compiler._compiled import CompiledModel
from .._compiler._memory import Memory
from .._compiler._tracing import Refusal
from .._expressions._evaluate import evaluate_batch
from .._expressions._graph import flat
from .._results._trajectory import Trajectory

_EVEN_POINTS = 5
_SAMPLED_ROWS = 256
_ALWAYS = 3  # a model's first runs
_SHARE = 0.02  # of the time of later ones
_accounts: WeakKeyDictionary[CompiledModel, tuple[int, float]] = WeakKeyDictionary()  # runs; when next


class SecondLook:
    """Made before a run, so that it can see what Python code changes during it."""

    def __init__(self, model: CompiledModel, case: Case) -> None:
        self.model, self.case = model, case
        self.runs, due = _accounts.get(model, (0, 0.0)) if model.own_blocks else (0, 0.0)
        self.paths = model.own_blocks if self.runs < _ALWAYS or model.program.seconds_run >= due else []
        kernels = model.equations.circuit.kernels
        # Other threads may be using what the code changes, so it is rewound only in the main one.
        alone = bool(self.paths) and threading.current_thread() is threading.main_thread()
        self.memories = {
            path: Memory(case.blocks[path]) for path in self.paths if alone and kernels[path].refusals
        }

    def untrue_traces(self, trajectory: Trajectory) -> dict[str, dict[str, Refusal]]:
        """Return the methods that must run as Python, and refuse those that turn out to remember."""
        if not self.paths or not len(trajectory.t):
            return {}
        wrong: dict[str, dict[str, Refusal]] = {}
        began, circuit = perf_counter(), self.model.equations.circuit
        for path in self.paths:
            kernel, block, found = circuit.kernels[path], self.case.blocks[path], dict[str, Refusal]()
            calls = _calls_along(trajectory, path)
            # Once a variable that the code reads has changed, the trace rightly differs.
            if kernel.memory and kernel.memory.is_unchanged():
                found |= audit_calls(circuit.graph, kernel, block, calls)
                kernel.memory.restore()
            if (memory := self.memories.get(path)) and calls:
                with memory.rewound(), np.errstate(all="ignore"):
                    for method, refusal in (
                        kernel.refusals.items() if memory.is_written or memory.draws else ()
                    ):
                        try:
                            if not refusal.remembers and reads_its_memory(
                                kernel, block, memory, method, calls
                            ):
                                found[method] = remembering()
                        except DiagramError as error:
                            raise DiagramError(f"{path}: {error}") from None
            wrong |= {path: found} if found else {}
        _accounts[self.model] = (
            self.runs + 1,
            self.model.program.seconds_run + (perf_counter() - began) / _SHARE,
        )
        return wrong


def _calls_along(trajectory: Trajectory, path: str) -> list[Call]:
    """Return a block's arguments at a few even times of a run, and where they are largest and least."""
    equations = trajectory.model.equations
    rows = np.unique(np.linspace(0, len(trajectory.t) - 1, _SAMPLED_ROWS).astype(int))
    reads = {name: equations.signals[path, name] for name in equations.circuit.kernels[path].shapes}
    try:
        table = evaluate_batch(equations.graph, flat(reads.values()), trajectory.known(rows), len(rows))
    except Exception:  # Python code upstream, in a run that failed on it
        return []
    extremes = [*np.argmax(table, axis=0)[:4], *np.argmin(table, axis=0)[:4]]
    calls = []
    for k in sorted({*np.linspace(0, len(rows) - 1, _EVEN_POINTS).astype(int), *extremes}):
        parts = np.split(table[k], np.cumsum([nodes.size for nodes in reads.values()]))
        values = {
            name: part.reshape(nodes.shape) for (name, nodes), part in zip(reads.items(), parts, strict=False)
        }
        calls += [Call(trajectory.rows[rows[k], 1], values)] * bool(np.isfinite(table[k]).all())
    return calls
