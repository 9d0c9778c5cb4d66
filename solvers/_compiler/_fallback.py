"""Methods that do not trace run as Python, called back from the machine code."""

import copy
import dis
import inspect
from collections.abc import Iterable, Mapping
from itertools import pairwise
from types import CodeType
from typing import Any

import numpy as np

from ...core import Block, DiagramError
from ...core._ports import Shape
from .._expressions._callback import Callback
from .._expressions._graph import ONE, Graph, as_nodes, flat
from ._interface import Result, hook, state_of
from ._tracing import Kernel

_PARTIAL = ("update", "reset", "initial_state")  # states that these leave out keep their values


def _attributes(code: CodeType, position: int) -> set[str] | None:
    """Return the attributes that a function takes from an argument, or None if it uses the argument whole."""
    if code.co_varnames[position] in code.co_cellvars or "locals" in code.co_names:
        return None
    argument, attributes = code.co_varnames[position], set()
    for this, following in pairwise(dis.get_instructions(code)):
        names = this.argval if isinstance(this.argval, tuple) else (this.argval,)
        if "FAST" in this.opname and argument in names:
            if argument in names[:-1] or following.opname != "LOAD_ATTR" or following.argval.startswith("_"):
                return None
            attributes.add(following.argval)
    return attributes


def names_read(kernel: Kernel, method: str) -> tuple[bool, list[str]]:
    """Return whether a method can read the time, and which states and inputs it can read."""
    code = hook(kernel.block, method).__code__  # type: ignore[union-attr]
    time, states, inputs = (_attributes(code, k) if code.co_argcount == 4 else None for k in (1, 2, 3))
    names = []
    for name in kernel.reads:
        mentioned = states if name in kernel.interface.states else inputs
        if mentioned is None or name.partition(".")[0] in mentioned:
            names.append(name)
    return time != set(), names


def _passes_time_on(kernel: Kernel) -> bool:
    """Return False if the block wraps the user's functions, and these ignore their first argument."""
    wrapped = [value for name in kernel.block._fields if callable(value := getattr(kernel.block, name))]
    codes = [getattr(function, "__code__", None) for function in wrapped if inspect.isfunction(function)]
    unused = [code for code in codes if code and code.co_argcount and _attributes(code, 0) == set()]
    return not wrapped or len(unused) < len(wrapped)


def _switches_seen(graph: Graph, kernel: Kernel, args: list[int]) -> list[int]:
    """Return the comparisons and other switches on these arguments that any try at tracing has met."""
    readable, found = set(args), []
    for node in range(kernel.time + 1, kernel.last_node):
        op, operands, _ = graph.nodes[node]
        if operands and all(operand in readable or operand in graph.values for operand in operands):
            readable.add(node)
            lookup = op == "item" and graph.nodes[operands[0]][2].stepwise
            if lookup or op in ("less", "less_equal", "floor", "rint", "minimum", "maximum", "absolute"):
                found.append(node)
    return found


def call_on_numbers(
    kernel: Kernel, method: str, t: float, values: Mapping[str, Any], block: Block | None = None
) -> dict[Result, np.ndarray]:
    """Call a method as the user would, and return float arrays."""
    given = {name: np.array(value, float)[()] for name, value in values.items()}
    with np.errstate(all="ignore"):
        results = kernel.interface.call(block or kernel.block, method, np.float64(t), given)
    return _as_floats(method, results)


def _as_floats(method: str, results: dict[Result, Any]) -> dict[Result, np.ndarray]:
    for name, value in results.items():
        results[name] = np.asarray(value)
        if results[name].dtype.kind not in "biuf":
            raise DiagramError(f"{method} gives {name} the value {value!r}. Return real numbers.")
        results[name] = results[name].astype(float, copy=False)
    return results


class _PackedMethod:
    """A method as a function of one vector: a gate, the time, then the values that it reads."""

    def __init__(
        self, path: str, kernel: Kernel, method: str, reads: Iterable[str], gives: dict[Result, Shape]
    ) -> None:
        self.path, self.kernel, self.method, self.gives = path, kernel, method, gives
        self.size = sum(int(np.prod(shape)) for shape in gives.values())
        ends = np.cumsum([2] + [kernel.reads[name].size for name in reads]).tolist()
        self.places = {name: slice(*pair) for name, pair in zip(reads, pairwise(ends), strict=True)}
        # A scalar or a vector needs no new shape, and a single result no joining. This runs very often.
        self.picks = [
            (name, place if shape else place.start, shape if len(shape) > 1 else None)
            for name, place in self.places.items()
            for shape in [kernel.shapes[name]]
        ]
        self.only = next(iter(gives.items())) if len(gives) == 1 else None
        self.fixed = {
            name: np.zeros(shape) for name, shape in kernel.shapes.items() if name not in kernel.reads
        }

    def __call__(self, args: np.ndarray) -> np.ndarray:
        """`args` is the caller's to give away. NumPy's warnings are the caller's to silence."""
        if not args[0]:
            return np.zeros(self.size)
        if (probe := args.dot(args)) != probe:  # the fault lies upstream
            return np.full(self.size, np.nan)
        kernel, method = self.kernel, self.method
        kept = args.copy() if method in _PARTIAL else args
        values = {
            name: args[place] if shape is None else args[place].reshape(shape)
            for name, place, shape in self.picks
        }
        try:
            results = kernel.interface.call(
                kernel.block, method, args[1], values | copy.deepcopy(self.fixed) if self.fixed else values
            )
            if (
                self.only
                and (value := np.asarray(results.get(self.only[0]))).shape == self.only[1]
                and value.dtype == float
            ):
                return value.ravel()
            results = _as_floats(method, results)
            parts = [
                kernel.interface.fitted(method, name, results[name], shape, not results[name].any())
                if name in results
                else kept[self.places[state_of(name)]]
                for name, shape in self.gives.items()
            ]
        except Exception as error:
            error.add_note(f"In {self.path}.{method}")
            raise
        return np.concatenate([np.empty(0), *parts], axis=None)


def add_callback(graph: Graph, path: str, kernel: Kernel, method: str, found: Mapping[Result, Shape]) -> None:
    """Give a refused method its results. `found` has the shapes that only a call could tell."""
    interface = kernel.interface
    reads_time, reads = names_read(kernel, method)
    if method in _PARTIAL:
        reads = list(dict.fromkeys([*reads, *interface.states]))
    refusal = kernel.refusals[method]
    refusal.may_switch = (reads_time and _passes_time_on(kernel)) or bool(
        kernel.memory and kernel.memory.compares
    )
    gives = {}
    for name in interface.names_of(method):
        shape = interface.result_shape(method, name, kernel.shapes)
        gives[name] = found[name] if shape is None else shape
    at_ticks = method == "update" or (method == "output" and len(interface.held) == len(interface.outputs))
    gate = kernel.gates["tick"] if at_ticks else kernel.gates["fired"] if method == "reset" else ONE
    args = [gate, kernel.time if reads_time else ONE, *flat(kernel.reads[name] for name in reads)]
    function = _PackedMethod(path, kernel, method, reads, gives)
    operation = Callback(function, len(args), function.size, path)
    items = iter(graph.call(operation, args + _switches_seen(graph, kernel, args)))
    results = {
        name: as_nodes([next(items) for _ in np.ndindex(shape)], shape) for name, shape in gives.items()
    }
    kernel.add_results(graph, {method: results})
