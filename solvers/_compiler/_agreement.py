"""Check that each block's trace gives what a plain call gives, and that the block keeps no memory."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...core import Block, DiagramError, FlexcraftError
from .._expressions._evaluate import evaluate_all
from .._expressions._graph import Graph, flat
from ._circuit import Circuit
from ._elaborate import block_failure
from ._fallback import call_on_numbers
from ._interface import Result
from ._memory import Memory
from ._tracing import Kernel, Refusal, impure

Results = dict[Result, np.ndarray]
_SCALES = (1.0, 1.0, 0.1, 10.0, 1000.0)
_MISTAKES = (TypeError, IndexError, AttributeError, NameError)


class Call(NamedTuple):
    """The arguments of a block's methods."""

    t: float
    values: dict[str, np.ndarray]

    def nudged(self, by: float) -> "Call":
        return Call(
            self.t * (1 + by),
            {name: value * (1 + by * (1 + k / 7)) for k, (name, value) in enumerate(self.values.items())},
        )


def seeded_calls(kernel: Kernel) -> Iterator[Call]:
    """Yield arguments of all signs and sizes, the same every time."""
    rng = np.random.default_rng(0)
    for number, scale in enumerate(_SCALES * 2):
        values = {}
        for name, shape in kernel.shapes.items():
            value = scale * (rng.normal(size=shape) if number % 2 else rng.uniform(0.1, 1, shape))
            if getattr(kernel.interface.ports[name], "quaternion", False):
                value = value / np.linalg.norm(value)
            values[name] = np.asarray(value) if name in kernel.reads else np.zeros(shape)
        yield Call(10 * scale * rng.random(), values)


def _plain(kernel: Kernel, block: Block, method: str, call: Call) -> Results:
    results, refused = call_on_numbers(kernel, method, *call, block), method in kernel.refusals
    for name, value in results.items():
        shape = kernel.results[method].get(name, value).shape
        results[name] = kernel.interface.fitted(method, name, value, shape, not refused or not value.any())
    return results


def _attempted(kernel: Kernel, block: Block, method: str, call: Call) -> Results | None:
    with suppress(Exception):  # the arguments may be out of the code's range
        return _plain(kernel, block, method, call)
    return None


def _traced(graph: Graph, kernel: Kernel, block: Block, method: str, call: Call) -> Results:
    point = {kernel.time: np.float64(call.t)}
    for name, nodes in kernel.reads.items():
        point.update(zip(flat([nodes]), np.ravel(call.values[name]), strict=True))
    for name, nodes in kernel.parameters.items():
        point.update(zip(flat([nodes]), np.ravel(getattr(block, name)), strict=True))
    values = evaluate_all(graph, flat(kernel.results[method].values()), point)
    return {
        name: np.reshape([values[node] for node in flat([nodes])], nodes.shape)
        for name, nodes in kernel.results[method].items()
    }


def _largest(value: np.ndarray) -> float:
    return float(np.abs(value[np.isfinite(value)]).max(initial=0))


def disagrees(graph: Graph, kernel: Kernel, block: Block, method: str, call: Call, plain: Results) -> bool:
    """Return whether the trace differs where a plain call is finite. A trace drops 0 * NaN."""
    traced = _traced(graph, kernel, block, method, call)
    floor = 1e-3 * max([1e-3, *map(_largest, call.values.values())])
    if plain.keys() - traced.keys():
        return True
    for name, value in traced.items():
        expected = plain.get(
            name, call.values.get(str(name)) if method in ("update", "initial_state") else None
        )
        if expected is None:
            return True
        misses = np.where(np.isfinite(expected), np.abs(value - expected), 0)
        allowed = 1e-7 * max(_largest(value), floor)
        # On the edge of a switch, or where rounding is much magnified, the two may rightly part.
        for by in () if np.all(misses <= allowed) else (1e-12, -1e-12):
            near = _attempted(kernel, block, method, call.nudged(by)) or {}
            allowed = np.fmax(allowed, 2 * np.abs(near.get(name, expected) - expected))
        if not np.all(misses <= allowed):
            return True
    return False


def remembering() -> Refusal:
    return Refusal(" (it reads a variable that it also changes)", remembers=True)


def mismatch() -> Refusal:
    return Refusal(" (it gives one result on symbols and another on numbers; avoid tests of type)")


def _differ(first: Results | None, second: Results | None, tolerance: float) -> bool:
    if first is None or second is None or first.keys() != second.keys():
        return (first is None) != (second is None) or first is not None
    return not all(
        np.allclose(second[name], value, rtol=0, atol=tolerance * _largest(value), equal_nan=True)
        for name, value in first.items()
    )


def reads_its_memory(kernel: Kernel, block: Block, memory: Memory, method: str, calls: list[Call]) -> bool:
    """Refuse a method whose results depend on earlier calls. Return whether they might."""
    fresh = []
    for call in calls:
        fresh.append(_attempted(kernel, block, method, call))
        memory.restore()
    tolerance = 1e-7 if memory.is_written else 1e-13  # a solver may start from its last answer
    again = [_attempted(kernel, block, method, call) for call in calls * (4 if memory.is_written else 1)]
    memory.restore()
    if memory.draws or any(_differ(fresh[k % len(calls)], each, tolerance) for k, each in enumerate(again)):
        raise DiagramError(impure(method))
    for poison in (np.nan, 1e6, -1e6) if memory.is_written else ():
        for call, expected in zip(calls[:4], fresh, strict=False):
            with memory.spoiled(poison):
                if _differ(expected, _attempted(kernel, block, method, call), tolerance):
                    return True
    return False


def _audit(circuit: Circuit, kernel: Kernel, start: Call | None, first: bool) -> dict[str, Refusal]:
    wrong, graph, block, memory = {}, circuit.graph, kernel.block, kernel.memory
    own = first and memory is not None
    seeded = list(seeded_calls(kernel)) if own else []
    for method in kernel.interface.methods:
        refusal, plain = kernel.refusals.get(method), None
        try:
            plain = _plain(kernel, block, method, start) if start else None
        except Exception as error:
            # Failing on symbols and on numbers is a mistake. A value out of range is left to the run.
            if isinstance(error, FlexcraftError) or (
                refusal and type(error) in (*_MISTAKES, refusal.error_type)
            ):
                raise
        finally:
            if memory:
                memory.restore()
        # Code that runs as Python may loop for ever on numbers that it was not written for.
        calls = ([start] if start else []) + ([] if refusal else seeded)
        if (
            own
            and calls
            and memory
            and reads_its_memory(kernel, block, memory, method, calls)
            and not (refusal and refusal.remembers)
        ):
            wrong[method] = remembering()
        elif not refusal:
            found = [(start, plain)] + [(call, _attempted(kernel, block, method, call)) for call in seeded]
            if any(
                call and each is not None and disagrees(graph, kernel, block, method, call, each)
                for call, each in found
            ):
                wrong[method] = mismatch()
            if memory:
                memory.restore()
    return wrong


def audit(circuit: Circuit, starts: Mapping[str, Call]) -> dict[str, dict[str, Refusal]]:
    """Return the methods that must run as Python after all.

    Each block is called on its true first numbers. The user's own code is called at seeded points too.
    """
    verdicts: dict[int, dict[str, Refusal]] = {}
    tried = set()
    for path, start in starts.items():
        kernel = circuit.kernels[path]
        key = (id(kernel), *[value.tobytes() for value in start.values.values()])
        if key in tried:
            continue
        tried.add(key)
        usable = not any(np.isnan(value).any() for value in start.values.values())
        try:
            with np.errstate(all="ignore"):
                found = _audit(circuit, kernel, start if usable else None, id(kernel) not in verdicts)
        except Exception as error:
            raise block_failure(circuit, path, error, kernel.shapes) from error
        verdicts.setdefault(id(kernel), {}).update(found)
    return {
        path: verdicts[id(circuit.kernels[path])]
        for path in starts
        if verdicts.get(id(circuit.kernels[path]))
    }


def audit_calls(graph: Graph, kernel: Kernel, block: Block, calls: list[Call]) -> dict[str, Refusal]:
    """Return the compiled methods that disagree at any of some further points."""
    with np.errstate(all="ignore"):
        return {
            method: mismatch()
            for method in kernel.interface.methods
            if method not in kernel.refusals
            for call in calls
            if (plain := _attempted(kernel, block, method, call)) is not None
            and disagrees(graph, kernel, block, method, call, plain)
        }
