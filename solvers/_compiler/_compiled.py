"""A diagram's equations, numbers and machine code, as the rest of the engine uses them."""

import operator
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from threading import RLock
from typing import Any

import numpy as np

from ...core import Block, FlexcraftError, ParameterError, TraceWarning
from ...core._errors import UnknownNameError, suggest_names, warn
from ...core._naming import declared_ports
from ...core._netlist import Netlist, in_own_symbols
from ...core._pickling import dumps
from ...core._splice import Splice
from .._expressions._graph import OPAQUE, flat
from ._agreement import Call, audit
from ._assembly import assemble
from ._audit import block_inputs, check_loops
from ._case import Case
from ._circuit import Circuit
from ._elaborate import Refusals, elaborate, fingerprint
from ._interface import Interface, outline
from ._names import split_index, with_element
from ._program import Program
from ._slots import Slot, SlotKind, Slots

_VARIANTS_KEPT = 4
_NUMBERS = (float, np.ndarray)


class CompiledModel:
    """`equations`, their machine code in `program`, and the diagram's own numbers in `case`.

    It never changes: `with_parameters` gives a new case, and a new model where one is needed.
    """

    def __init__(
        self,
        netlist: Netlist,
        start: float = 0.0,
        base: Circuit | None = None,
        refused: Refusals | None = None,
    ) -> None:
        refused = {path: dict(methods) for path, methods in (refused or {}).items()}
        while True:
            circuit = elaborate(netlist, start, refused, base)
            self.equations = equations = assemble(circuit, Slots(circuit.graph))
            self.case = Case(equations)
            first = self.case.copy()
            first.begin(start, strict=False)
            check_first_loops(first, start)
            starts = {
                path: Call(start, values)
                for path, values in block_inputs(equations, first.point(start)).items()
                if not base or circuit.kernels[path] is not base.kernels[path]
            }
            wrong = audit(circuit, starts)
            if not wrong:
                break
            for path, methods in wrong.items():
                refused[path] = {**refused.get(path, {}), **methods}
        self._start = start
        self._reset_caches()

    def _reset_caches(self) -> None:
        self.program = Program(self.equations)
        self.variants: deque[tuple[set[str], CompiledModel]] = deque(maxlen=_VARIANTS_KEPT)
        self.successor: CompiledModel | None = None  # takes over once a run has shown a trace to be untrue
        self.sliders: dict[tuple[int, ...], Any] = {}  # the SlidingModels, by their surfaces
        self._lock = RLock()

    def __getstate__(self) -> bytes:
        return dumps((self.equations, self.case, self._start))

    def __setstate__(self, state: bytes) -> None:
        self.equations, self.case, self._start = pickle.loads(state)
        self._reset_caches()

    @property
    def name(self) -> str:
        """The diagram's name."""
        return self.equations.circuit.netlist.diagram.name

    @property
    def states(self) -> dict[str, tuple[int, ...]]:
        """The shape of each state, by path."""
        circuit = self.equations.circuit
        keys = [(path, name) for path, interface in circuit.interfaces.items() for name in interface.states]
        return {".".join(key): circuit.shapes[key] for key in keys}

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter, by path."""
        blocks = {path: block for path, block in self.case.blocks.items() if not isinstance(block, Splice)}
        return {
            f"{path}.{name}": getattr(block, name) for path, block in blocks.items() for name in block._fields
        }

    @property
    def time_unit(self) -> str:
        return in_own_symbols("s", self.equations.circuit.netlist.diagram)

    def unit(self, name: str) -> str:
        """Return the unit that a port declares, or else the one that reaches it along its wire."""
        circuit = self.equations.circuit
        key = circuit.find(split_index(name)[0])[0]
        for port in [key, *circuit.netlist.sources.get(key, [])]:
            if unit := getattr(circuit.port(port), "unit", ""):
                return in_own_symbols(unit, circuit.netlist.diagram, port[0])
        return ""

    @cached_property
    def python_signals(self) -> list[int]:
        """The nodes that Python code gives."""
        graph, kernels = self.equations.graph, self.equations.circuit.kernels.values()
        signals = flat(self.equations.signals.values()) if any(kernel.refusals for kernel in kernels) else []
        return [node for node in graph.ancestors(signals, through=OPAQUE) if graph.nodes[node][0] == "item"]

    @cached_property
    def hides_switches(self) -> bool:
        """Whether Python code that drives the run may do things that no trace has shown."""
        kernels = self.equations.circuit.kernels.values()
        hidden = any(refusal.hides_switches for kernel in kernels for refusal in kernel.refusals.values())
        return hidden and self.program.listing.calls_python

    @cached_property
    def own_blocks(self) -> list[str]:
        """The blocks that hold the user's own code."""
        return [path for path, kernel in self.equations.circuit.kernels.items() if kernel.memory]

    def distrust(self, wrong: Refusals) -> None:
        """Have some methods run as Python from now on."""
        circuit = self.equations.circuit
        refused = {path: {**circuit.kernels[path].refusals, **methods} for path, methods in wrong.items()}
        self.successor = CompiledModel(circuit.netlist, self._start, circuit, refused)
        self.successor.warn_of_python_blocks(wrong)

    def warn_of_python_blocks(self, paths: Iterable[str] | None = None) -> None:
        kernels = self.equations.circuit.kernels
        for path in kernels if paths is None else paths:
            refusals = kernels[path].refusals.values()
            if any(refusal.remembers for refusal in refusals):
                warn(
                    f"{path} reads a variable that its code also changes. It runs as Python, and is "
                    "called at trial points too, so the results are wrong if they depend on earlier calls. "
                    "Keep memory in a State."
                )
            elif refusals:
                how = "correctly, but slowly."
                if any(refusal.hides_switches for refusal in refusals):
                    how = (
                        "slowly, and with its switches unseen. Anything briefer than 1/10,000 of the run "
                        "can be missed: declare its times (jumps=, or jump_times), or set max_step."
                    )
                reason = next(iter(refusals)).reason
                warn(f"{path} cannot be compiled{reason}. It runs as Python: {how}", TraceWarning)

    def with_parameters(self, parameters: Mapping[str, Any] | None) -> tuple["CompiledModel", Case]:
        """Return the model for these parameters (this one, if none shapes a block) and their case."""
        if parameters is None or parameters == {}:
            return self, self.case.copy()
        changed = changed_blocks(self.case.blocks, parameters)
        interfaces = {path: self._interface(path, block) for path, block in changed.items()}

        def fits(model: CompiledModel) -> bool:
            return all(model._fits(path, block, interfaces[path]) for path, block in changed.items())

        model = self
        if reshaped := {
            path: block for path, block in changed.items() if not self._fits(path, block, interfaces[path])
        }:
            model = self._variant(reshaped, fits)
            if not fits(model):  # a new width has reached another changed block, and shapes it too
                model = self._rebuilt(changed)
        case = model.case.copy()
        for path, block in changed.items():
            case.use(path, block, interfaces[path])
        return model, case

    def _variant(
        self, reshaped: dict[str, Block], fits: Callable[["CompiledModel"], bool]
    ) -> "CompiledModel":
        """Return this model with some blocks traced anew. The last few are kept for reuse."""
        with self._lock:
            paths = set(reshaped)
            variant = next(
                (model for changed, model in self.variants if changed == paths and fits(model)), None
            )
            if variant is None:
                variant = self._rebuilt(reshaped)
                self.variants.appendleft((paths, variant))
        return variant

    def _rebuilt(self, blocks: dict[str, Block]) -> "CompiledModel":
        circuit = self.equations.circuit
        return CompiledModel(
            replace(circuit.netlist, blocks=circuit.netlist.blocks | blocks), self._start, circuit
        )

    def _interface(self, path: str, block: Block) -> Interface:
        """Return a changed block's interface: the old one, if its ports are all those of its class."""
        ports, old = declared_ports(block), self.case.interfaces[path]
        same = list(ports) == list(old.ports) and all(map(operator.is_, ports.values(), old.ports.values()))
        return old if same else Interface(path, block)

    def _fits(self, path: str, block: Block, interface: Interface) -> bool:
        """Return whether the traced expressions hold for a changed block."""
        kernel, old = self.equations.circuit.kernels[path], self.case.blocks[path]
        if not all(_alike(getattr(block, name), getattr(old, name)) for name in kernel.frozen):
            return False
        for name, nodes in kernel.parameters.items():
            value = getattr(block, name)
            if not isinstance(value, _NUMBERS) or getattr(value, "shape", ()) != nodes.shape:
                return False
            if nodes.ndim > 1 and np.asarray(value)[nodes == 0].any():
                return False
        old_ports = self.case.interfaces[path].ports
        if interface.ports is old_ports:
            return True
        return interface.ports.keys() == old_ports.keys() and all(
            port is old_ports[name] or outline(port) == outline(old_ports[name])
            for name, port in interface.ports.items()
        )


def _alike(new: Any, old: Any) -> bool:
    """Return whether two parameters hold the same values, looking into dicts and frozen dataclasses."""
    if new is old:
        return True
    if type(new) is type(old) is dict:
        return list(new) == list(old) and all(map(_alike, new.values(), old.values()))
    if type(new) is type(old) and getattr(getattr(new, "__dataclass_params__", None), "frozen", False):
        return hasattr(new, "__dict__") and _alike(vars(new), vars(old))
    return fingerprint(new) == fingerprint(old)


def changed_blocks(blocks: Mapping[str, Block], parameters: Mapping[str, Any]) -> dict[str, Block]:
    """Return new blocks for those that the parameters name."""
    if not isinstance(parameters, Mapping):
        raise ParameterError(f'parameters must be a dict such as {{"law.damping": 300}}, not {parameters!r}.')
    changes: dict[str, dict[str, Any]] = {}
    # Whole values go first, so that single elements, such as "wing.frequencies[0]", change them in turn.
    for full_name, value in sorted(parameters.items(), key=lambda item: str(item[0]).endswith("]")):
        base, index = split_index(str(full_name))
        path, _, name = base.rpartition(".")
        if path not in blocks or name not in blocks[path]._fields:
            owners = [path] if path in blocks else list(blocks)
            known = [f"{owner}.{field}" for owner in owners for field in blocks[owner]._fields]
            raise UnknownNameError(f"{full_name} is not a parameter. {suggest_names(full_name, known)}")
        own = changes.setdefault(path, {})
        if index:
            value = with_element(full_name, own.get(name, getattr(blocks[path], name)), value, infinite=True)
        own[name] = value
    changed = {}
    for path, values in changes.items():
        try:
            changed[path] = blocks[path].replace(**values)
        except FlexcraftError as error:
            raise type(error)(f"{', '.join(f'{path}.{name}' for name in values)}: {error}") from None
    return changed


def check_first_loops(case: Case, start: float) -> None:
    """Refuse singular loops, also those that close only when every clock ticks."""
    equations = case.equations
    if equations.loops or equations.tick_loops:
        ticks = {
            int(equations.slots.nodes[Slot(SlotKind.TICK, path, "")]): np.float64(1)
            for path in equations.clocked
        }
        offsets = {case.interfaces[path].clock.offset for path in equations.clocked}  # type: ignore[union-attr]
        loops = equations.loops + (equations.tick_loops if len(offsets) == 1 else [])
        check_loops(equations, loops, case.point(start) | ticks)
