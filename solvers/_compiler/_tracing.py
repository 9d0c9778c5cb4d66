"""Call a block's methods once on symbols, and keep the expressions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...core import Block, DiagramError, FlexcraftError
from ...core._parts import Part
from ...core._ports import Shape
from .._expressions._graph import LOCAL, Graph, flat, set_bits
from .._expressions._operations import LARGE_MATRIX
from .._expressions._rebinding import is_library, rebinding, rebound_attribute
from .._expressions._stand_ins import Impure
from .._expressions._symbols import Symbol, Untraceable, nodes_of, values_of, watch
from ._interface import Interface, Result, blamed_line
from ._memory import Memory
from ._paths import Paths, TooManyPaths

_GENERAL_ADVICE = "plain NumPy traces, with np.where for masks and np.interp for tables"


@dataclass
class Refusal:
    """Why a method runs as Python."""

    reason: str
    error_type: type = Untraceable
    explored: bool = False  # every branch was followed to its end
    may_switch: bool = False  # it reads the time, or compares something
    remembers: bool = False  # its results may depend on earlier calls

    @property
    def hides_switches(self) -> bool:
        return self.may_switch and not self.explored


@dataclass
class Kernel:
    """A block's methods as expressions in its own symbols. Equal blocks share one."""

    block: Block
    interface: Interface
    shapes: dict[str, Shape]
    time: int
    reads: dict[str, np.ndarray]  # states, inputs, delayed values and noise
    gates: dict[str, int]  # non-zero at a tick, or at one of the block's events
    parameters: dict[str, np.ndarray] = field(default_factory=dict)  # the ones that a run may change
    frozen: set[str] = field(default_factory=set)  # the ones that are built into the expressions
    results: dict[str, dict[Result, np.ndarray]] = field(default_factory=dict)  # by method, then name
    needs: dict[tuple[str, Result], list[str]] = field(default_factory=dict)  # what each result reads
    refusals: dict[str, Refusal] = field(default_factory=dict)

    memory: Memory | None = None  # what the user's own code can reach; None for the library's
    last_node: int = 0  # the nodes from `time` to here were made while tracing

    def add_results(self, graph: Graph, results: dict[str, dict[Result, np.ndarray]]) -> None:
        self.results |= results
        names = list(self.reads)
        labels = {node: 1 << k for k, name in enumerate(names) for node in self.reads[name].ravel().tolist()}
        keyed = {(method, name): nodes for method, found in results.items() for name, nodes in found.items()}
        supports = iter(graph.supports(flat(keyed.values()), labels, LOCAL))
        for key, nodes in keyed.items():
            bits = 0
            for _ in range(nodes.size):
                bits |= next(supports)
            self.needs[key] = [names[k] for k in set_bits(bits)]


@lru_cache(maxsize=256)
def _recording(cls: type[Block]) -> type[Block]:
    """Return a subclass whose instances note which attributes are read."""

    def __getattribute__(self: Any, name: str) -> Any:
        object.__getattribute__(self, "__dict__")["_read"].add(name)
        return rebound_attribute(self, name)

    return type(cls.__name__, (cls,), {"__getattribute__": __getattribute__, "__module__": cls.__module__})


def _derived_attributes(block: Block) -> bool:
    """Return whether a block holds values from construction, which would miss a changed parameter."""
    extras = vars(block).keys() - block._fields.keys() - {"_ports"}
    return any(not isinstance(getattr(type(block), name, None), cached_property) for name in extras)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype == float)


def _parts(block: Block) -> list[str]:
    """Return the parts that stand in for a block's objects. A part of a number is simply traced."""
    kind = type(block)
    return [
        name
        for name in dir(kind)
        if isinstance(part := getattr(kind, name, None), Part)
        and not _is_numeric(getattr(block, part.source))
    ]


def _parameter_symbols(graph: Graph, block: Block) -> dict[str, np.ndarray]:
    symbols = {}
    free_fields = [
        name for name, declared in block._fields.items() if not declared.metadata.get("structural")
    ]
    for name in free_fields + _parts(block):
        value = getattr(block, name)
        if not _is_numeric(value) or _derived_attributes(block):
            continue
        # A matrix's zeros stay zeros: they say what does not feed through, and cost nothing.
        free = np.ones(np.shape(value), bool) if np.ndim(value) < 2 else np.not_equal(value, 0)
        if free.size <= 10 * LARGE_MATRIX and (free.ndim < 2 or free.sum() <= LARGE_MATRIX):
            symbols[name] = np.zeros(free.shape, np.int64)
            symbols[name][free] = graph.symbols(LOCAL, int(free.sum()))
    return symbols


class _Tracer:
    def __init__(self, graph: Graph, kernel: Kernel, fixed: Mapping[str, np.ndarray]) -> None:
        self.graph, self.kernel, self.fixed = graph, kernel, fixed
        self.read: set[str] = set()
        self.renew()

    def renew(self) -> None:
        """Make a stand-in for the block, with symbols for the parameters that are still free."""
        block = self.kernel.block
        kind: Any = type(block)
        self.stand_in = object.__new__(_recording(kind))
        kept = vars(block) if _derived_attributes(block) else [*block._fields, "_ports"]
        attributes = {name: vars(block)[name] for name in kept} | {"_read": self.read}
        attributes |= {name: getattr(block, name) for name in _parts(block)}
        attributes |= {
            name: values_of(self.graph, nodes) if nodes.shape else Symbol(self.graph, int(nodes), float)
            for name, nodes in self.kernel.parameters.items()
        }
        object.__getattribute__(self.stand_in, "__dict__").update(attributes)

    def once(self, method: str, blanks: bool) -> dict[Result, np.ndarray]:
        graph, kernel, interface = self.graph, self.kernel, self.kernel.interface
        values = {name: values_of(graph, nodes) for name, nodes in kernel.reads.items()}
        values |= {name: value.copy()[()] for name, value in self.fixed.items()}
        watch.refusal = None
        try:
            with rebinding(blanks), np.errstate(all="ignore"):
                results = interface.call(self.stand_in, method, Symbol(graph, kernel.time), values)
        except Impure:
            raise DiagramError(impure(method)) from None
        except Exception as error:
            raise (watch.refusal or error).with_traceback(error.__traceback__) from None
        finally:
            if kernel.memory:
                kernel.memory.restore()
        if watch.refusal:
            raise watch.refusal
        fitted = {}
        for name, value in results.items():
            if isinstance(value, np.ma.MaskedArray):
                raise Untraceable("it gives a masked array; np.where traces")
            nodes = nodes_of(graph, value)
            constant = all(node in graph.values for node in nodes.ravel().tolist())
            shape = interface.result_shape(method, name, kernel.shapes)
            fitted[name] = interface.fitted(method, name, nodes, shape, constant)
        return fitted

    def _paths(self, method: str, blanks: bool) -> Paths:
        kernel = self.kernel
        arguments = {kernel.time, *flat(kernel.reads.values())}
        kept = kernel.reads if method in ("update", "initial_state") else {}
        return Paths(self.graph, lambda: self.once(method, blanks), arguments, kept)

    def method(self, method: str) -> dict[Result, np.ndarray]:
        try:
            return self._paths(method, blanks=False).joined()
        except Exception as error:
            if isinstance(error, TooManyPaths):
                raise
        return self._paths(method, blanks=True).joined()

    def explore(self, method: str) -> bool:
        """Follow the branches of a method that does not trace, so that the graph gets all its comparisons."""
        return self._paths(method, blanks=True).all_end()

    def blame_parameters(self, error: Exception) -> list[str]:
        """Return the free parameters that may have stopped the trace."""
        parameters = self.kernel.parameters
        needed = set(self.graph.ancestors(getattr(error, "nodes", ()), through=LOCAL))
        return [name for name in parameters if needed.intersection(flat([parameters[name]]))] or list(
            parameters
        )


def impure(method: str) -> str:
    return (
        f"{method} gives different results for the same arguments. A block must be a pure function: "
        "keep memory in a State, and take noise from a noise block."
    )


def trace(
    graph: Graph,
    block: Block,
    interface: Interface,
    shapes: dict[str, Shape],
    fixed: Mapping[str, np.ndarray],
    refused: Mapping[str, Refusal],
) -> Kernel:
    """Return a block's kernel. Methods that do not trace are listed in its refusals, with no results yet.

    `fixed` holds inputs that are known constants, and `refused` the methods not to try.
    """
    reads = {name: graph.symbols(LOCAL, shape) for name, shape in shapes.items() if name not in fixed}
    gates = {"tick": graph.symbol(LOCAL), "fired": graph.symbol(LOCAL)}
    kernel = Kernel(block, interface, shapes, graph.symbol(LOCAL), reads, gates, refusals=dict(refused))
    kernel.parameters = {} if refused else _parameter_symbols(graph, block)
    memory = Memory(block)
    kernel.memory = memory if memory.has_own_code or not is_library(type(block).__module__) else None
    tracer = _Tracer(graph, kernel, fixed)
    for method, refusal in refused.items():
        refusal.explored = tracer.explore(method)
    results: dict[str, dict[Result, np.ndarray]] = {}
    while todo := [
        method for method in interface.methods if method not in results.keys() | kernel.refusals.keys()
    ]:
        try:
            results[todo[0]] = tracer.method(todo[0])
        except Exception as error:
            if kernel.parameters:
                for name in tracer.blame_parameters(error):
                    del kernel.parameters[name]
                tracer.renew()
                results.clear()
            elif isinstance(error, FlexcraftError):
                raise
            else:
                why = (
                    str(error)
                    if isinstance(error, Untraceable)
                    else f"{type(error).__name__}: {error}; {_GENERAL_ADVICE}"
                )
                kernel.refusals[todo[0]] = Refusal(f"{blamed_line(error)} ({why})", type(error))
                kernel.refusals[todo[0]].explored = tracer.explore(todo[0])
    everything = kernel.refusals or _derived_attributes(block) or "__dict__" in tracer.read
    kernel.frozen = {
        name for name in [*block._fields, *_parts(block)] if everything or name in tracer.read
    } - kernel.parameters.keys()
    kernel.last_node = len(graph.nodes)
    kernel.add_results(graph, results)
    return kernel
