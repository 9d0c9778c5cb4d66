"""Find what is wrong with the equations at a point: a singular loop, or the source of a NaN."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...core import Block, DiagramError, FlexcraftError
from .._expressions._evaluate import evaluate, evaluate_all
from .._expressions._graph import flat
from ._equations import Equations
from ._interface import blamed_line
from ._loops import Loop


def check_loops(equations: Equations, loops: Iterable[Loop], point: Mapping[int, Any]) -> None:
    """Refuse a linear algebraic loop that has no single solution."""
    for loop in loops:
        if loop.matrix is not None:
            matrix = evaluate(equations.graph, flat([loop.matrix]), point).reshape(loop.matrix.shape)
            # The matrix is 1 - (loop gain), so its eigenvalues do not depend on the signals' units.
            if np.isfinite(matrix).all() and np.abs(np.linalg.eigvals(matrix)).min() < 1e-12:
                raise DiagramError(
                    f"The algebraic loop through {loop.ports} is singular: "
                    "its gain round the loop is 1, so it has "
                    "no single solution. Change a gain or a sign, or put a Lag or UnitDelay in the loop."
                )


def block_inputs(equations: Equations, point: Mapping[int, Any]) -> dict[str, dict[str, np.ndarray]]:
    """Return what each block reads at a point. NaN stands for what Python code failed to give."""
    graph, kernels = equations.graph, equations.circuit.kernels
    reads = {
        path: {name: equations.signals[path, name] for name in kernel.shapes}
        for path, kernel in kernels.items()
    }
    values = evaluate_all(
        graph, flat(nodes for read in reads.values() for nodes in read.values()), point, lenient=True
    )
    return {
        path: {
            name: np.reshape([values[node] for node in flat([nodes])], nodes.shape)
            for name, nodes in read.items()
        }
        for path, read in reads.items()
    }


def first_fault(
    equations: Equations, blocks: Mapping[str, Block], point: Mapping[int, Any]
) -> tuple[str, Any] | None:
    """Return a sentence on where NaN or infinity first arises at a point, and the exception behind it."""
    graph, circuit = equations.graph, equations.circuit
    named = {f"the derivative of {equations.state_label(k)}": [node] for k, node in enumerate(equations.rhs)}
    named |= {
        f"the crossing value of {guard.label}": [guard.node] for guard in equations.guards if guard.event
    }
    named |= {
        f"{path}.{name} at its tick": flat([nodes]) for (_, path, name), nodes in equations.at_tick.items()
    }
    needed = set(graph.ancestors([node for nodes in named.values() for node in nodes] + equations.channels))
    outputs = {
        ".".join(key): flat([nodes]) for key, nodes in equations.signals.items() if key in circuit.shapes
    }
    named = {name: [node for node in nodes if node in needed] for name, nodes in outputs.items()} | named
    values = evaluate_all(graph, list(needed), point, lenient=True)
    bad = {name: [node for node in nodes if not np.isfinite(values[node])] for name, nodes in named.items()}
    bad = {name: nodes for name, nodes in bad.items() if nodes}
    if not bad:
        return None
    name = min(bad, key=lambda name: min(bad[name]))
    node = min(bad[name])
    sentence = f"{name} is {'NaN' if np.isnan(values[node]) else 'infinite'}."
    while earlier := [arg for arg in graph.nodes[node][1] if not np.isfinite(values[arg]).all()]:
        node = earlier[0]
    for loop in equations.loops + equations.tick_loops:
        if any(node in (solved, *graph.nodes[solved][1]) for solved in loop.solution):
            return (
                f"the algebraic loop through {loop.ports} does not converge: "
                "it is singular or has no solution here. "
                "Lower its gain, or put a Lag in it."
            ), None
    op, args, operation = graph.nodes[node]
    if op == "call":
        try:
            operation.evaluate(graph, [values[arg] for arg in args])
        except Exception as error:
            return f"{operation.label} raised {type(error).__name__}: {error}{blamed_line(error)}.", error
    return _complaint(equations, blocks, point) or (
        f"{sentence} {_advice(op, [values[arg] for arg in args])}",
        None,
    )


def _complaint(
    equations: Equations, blocks: Mapping[str, Block], point: Mapping[int, Any]
) -> tuple[str, Any] | None:
    """Return the error of any block that refuses, on plain numbers, what it is given."""
    for path, values in block_inputs(equations, point).items():
        interface = equations.circuit.interfaces[path]
        try:
            if "output" in interface.methods:
                with np.errstate(all="ignore"):
                    interface.call(
                        blocks[path], "output", point[equations.time], {k: v[()] for k, v in values.items()}
                    )
        except FlexcraftError as error:
            return f"{path}: {error}", error
        except Exception:
            continue
    return None


def _advice(op: str, args: list[Any]) -> str:
    if op in ("constant", "symbol"):
        return "Check that block's parameters and constants."
    if op in ("add", "sum", "subtract", "multiply") and max(map(abs, args)) > 1e100:
        return "The run diverges. Check the signs and gains of the feedback around it."
    what = (
        "a singular matrix or Python code"
        if op == "call"
        else f"{op}({', '.join(f'{arg:.6g}' for arg in args)})"
    )
    return f"It comes from {what}. Keep the arguments in range, as with np.clip or np.where."
