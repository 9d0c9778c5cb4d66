"""Give a parameter that is built into a trace a symbol after all.

The block is traced with the parameter a little larger and smaller. Each result then becomes
``result + dial * (difference of the traces)``, where the dial is a symbol that stays at zero.
"""

from dataclasses import replace

import numpy as np

from ....core import Block
from ..._expressions._evaluate import evaluate_all
from ..._expressions._graph import LOCAL, PARAMETER, ZERO, Graph, as_nodes, flat
from ..._expressions._switches import switches
from .._assembly import assemble
from .._case import Case
from .._equations import Equations
from .._slots import Slots
from .._tracing import Kernel
from ._causes import NoSlopeError
from ._directions import Direction


def with_dials(case: Case, directions: list[Direction]) -> tuple[Equations, list[int]]:
    """Return the equations with a dial for each of these directions, and the dials."""
    plain = case.equations
    if not directions:
        return plain, []
    graph = plain.graph.copy()
    circuit = replace(plain.circuit, graph=graph, kernels=dict(plain.circuit.kernels))
    dials = graph.symbols(PARAMETER, len(directions)).tolist()
    for direction, dial in zip(directions, dials, strict=True):
        for path, own in plain.circuit.kernels.items():
            if any(other.equations.circuit.kernels[path] is not own for _, _, other in direction.stencil):
                slopes = iter(_differences(graph, path, case, direction))
                kernel = circuit.kernels[path]
                circuit.kernels[path] = turned = replace(kernel, results={}, needs={})
                turned.add_results(
                    graph,
                    {
                        method: {
                            name: as_nodes(
                                [
                                    graph.add(node, graph.multiply(dial, next(slopes)))
                                    for node in flat([nodes])
                                ],
                                nodes.shape,
                            )
                            for name, nodes in results.items()
                        }
                        for method, results in kernel.results.items()
                    },
                )
    equations = assemble(circuit, Slots(graph))
    if _outline(equations) != _outline(plain):
        raise _refusal(
            ", ".join(each.label for each in directions), "changes how signals depend on each other"
        )
    return equations, dials


def _outline(equations: Equations) -> tuple[object, ...]:
    sizes = {slot: place.stop - place.start for slot, place in equations.places.items()}
    return sizes, [line.port for line in equations.lines]


def _refusal(label: str, what: str) -> NoSlopeError:
    return NoSlopeError(
        f"{label} is built into its block's equations and {what}, so its sensitivity cannot be worked out. "
        "Take differences of two runs instead."
    )


def _differences(graph: Graph, path: str, case: Case, direction: Direction) -> list[int]:
    """Return the slope of each result of a block, in the symbols of its own trace."""
    kernel, block = case.equations.circuit.kernels[path], case.blocks[path]
    own = flat(nodes for results in kernel.results.values() for nodes in results.values())
    others = [
        _imported(graph, kernel, block, path, other, direction.label) for _, _, other in direction.stencil
    ]
    if any(_jumps(graph, other) != _jumps(graph, own) for other in others):
        raise _refusal(direction.label, "moves a switch or the points of a table")
    weights = [weight for weight, _, _ in direction.stencil]
    in_a_row = [others[0], own, others[1]] if sum(weights) == 0 else [own, *others]
    if not _is_smooth(graph, kernel, block, in_a_row):
        raise _refusal(direction.label, "does not change them smoothly")
    return [
        graph.total(
            graph.multiply(graph.constant(weight), graph.subtract(other, node))
            for weight, other in zip(weights, moved, strict=True)
        )
        for node, *moved in zip(own, *others, strict=True)
    ]


def _imported(graph: Graph, kernel: Kernel, block: Block, path: str, other: Case, label: str) -> list[int]:
    """Return the results of another trace of a block, in this one's graph and symbols."""
    source, theirs = other.equations.graph, other.equations.circuit.kernels[path]
    shapes = [
        {
            (method, name): nodes.shape
            for method, found in each.results.items()
            for name, nodes in found.items()
        }
        for each in (kernel, theirs)
    ]
    if shapes[0] != shapes[1] or kernel.shapes != theirs.shapes:
        raise _refusal(label, "changes their shape")
    known = {theirs.time: kernel.time} | {theirs.gates[name]: gate for name, gate in kernel.gates.items()}
    for name, nodes in kernel.reads.items():
        known.update(zip(flat([theirs.reads[name]]), flat([nodes]), strict=True))
    for name, nodes in theirs.parameters.items():
        values, symbols = getattr(other.blocks[path], name), kernel.parameters.get(name, 0 * nodes)
        kept = (symbols != ZERO) & np.equal(values, getattr(block, name))
        known.update(
            zip(flat([nodes]), flat([np.where(kept, symbols, graph.constants(values))]), strict=True)
        )
    results = flat(theirs.results[method][name] for method, name in shapes[0])
    for node in source.ancestors(results, known):
        op, args, data = source.nodes[node]
        mapped = [known[arg] for arg in args]
        known[node] = graph.apply(op, *mapped, data=data) if args else graph.constant(source.values[node])
    return [known[node] for node in results]


def _jumps(graph: Graph, results: list[int]) -> set[tuple[int, bytes]]:
    found = switches(graph, graph.ancestors(results, through=LOCAL))
    return {(switch.argument, switch.edges.tobytes()) for switch in found if switch.jumps}


def _is_smooth(graph: Graph, kernel: Kernel, block: Block, traces: list[list[int]]) -> bool:
    """Return whether three traces lie nearly on a line. They do not if, say, a mode's shape changes sign."""
    symbols = [kernel.time, *kernel.gates.values(), *flat(kernel.reads.values())]
    point = dict(zip(symbols, np.random.default_rng(0).uniform(0.1, 1, len(symbols)), strict=True))
    for name, nodes in kernel.parameters.items():
        point.update(zip(flat([nodes]), np.ravel(getattr(block, name)), strict=True))
    values = evaluate_all(graph, [node for trace in traces for node in trace], point, lenient=True)
    with np.errstate(invalid="ignore"):
        low, middle, high = np.array([[values[node] for node in trace] for trace in traces])
        floor = 1e-9 * np.abs(middle[np.isfinite(middle)]).max(initial=0)
        return not (np.abs(high - 2 * middle + low) > 1e-3 * np.abs(high - low) + floor).any()
