"""Turn continuous states into steps of a fixed period."""

from typing import NamedTuple

import numpy as np

from ...core import ParameterError
from .._compiler._loops import solve_signals
from .._expressions._derivatives import symbolic_jacobian
from .._expressions._evaluate import evaluate
from .._expressions._graph import LOCAL, PARAMETER, STATE, UNKNOWN, as_nodes
from .._expressions._operations import constant_product
from ._subject import Subject
from ._timing import is_stepwise

METHODS = {
    "tustin": "Tustin's rule (trapezoids)",
    "zoh": "the exact response to inputs that are held over each step",
    "euler": "the forward Euler rule",
}


class Rule(NamedTuple):
    """The new states as a step opens, before its outputs are taken, and as it closes."""

    opening: dict[int, int]
    closing: dict[int, int]


def parameters_in_tables(subject: Subject, method: str) -> set[int]:
    """Return the places of the numbers that a method works into constant tables, if it suits the diagram."""
    graph, equations = subject.graph, subject.equations
    if method != "zoh":
        return set()
    x, rates = list(subject.rates), list(subject.rates.values())
    for symbol, slopes in zip(x, symbolic_jacobian(graph, rates, x).tolist(), strict=True):
        if any(graph.depends[slope] & ~PARAMETER for slope in slopes) or _switches(subject, symbol):
            state = equations.state_label(equations.place_of[symbol])
            raise ParameterError(
                f'method="zoh" needs linear dynamics, and those of {state} are not. Use "tustin" or "euler".'
            )
    slopes = graph.ancestors(symbolic_jacobian(graph, rates, x).ravel().tolist())
    return {equations.place_of[node] for node in slopes if node in equations.place_of}


def discretized(subject: Subject, rates: list[int], period: float, method: str) -> Rule:
    """Return the rule for the subject's states, whose rates are given in bound form."""
    graph, x = subject.graph, list(subject.rates)
    if method == "zoh":
        from scipy.linalg import expm

        n = len(x)
        whole = np.block([[_jacobian(subject), np.eye(n)], [np.zeros((n, 2 * n))]])
        steps = (
            constant_product(graph, expm(whole * period)[:n, n:], as_nodes(rates, (n, 1))).ravel().tolist()
        )
    else:
        span = graph.constant(period / 2 if method == "tustin" else period)
        steps = [graph.multiply(span, rate) for rate in rates]
    closing = {symbol: graph.add(symbol, step) for symbol, step in zip(x, steps, strict=True)}
    if method == "euler":
        _check_euler(subject, period)
    return Rule(_implicit_half(subject, steps) if method == "tustin" else {}, closing)


def _switches(subject: Subject, symbol: int) -> list[int]:
    """Return the jumps in a state's rate that depend on the states."""
    graph = subject.graph
    found = [n for n in graph.ancestors([subject.rates[symbol]], through=STATE) if is_stepwise(graph, n)]
    reads = graph.supports(found, dict.fromkeys(subject.rates, 1), STATE)
    return [node for node, bits in zip(found, reads, strict=True) if bits]


def _jacobian(subject: Subject) -> np.ndarray:
    x = list(subject.rates)
    slopes = symbolic_jacobian(subject.graph, list(subject.rates.values()), x)
    return evaluate(subject.graph, slopes.ravel().tolist(), subject.model.case.point(0.0)).reshape(
        slopes.shape
    )


def _check_euler(subject: Subject, period: float) -> None:
    jacobian = _jacobian(subject)
    for pole in np.linalg.eigvals(jacobian) if np.isfinite(jacobian).all() else ():
        if pole.real < -1e-9 * abs(pole) and abs(1 + period * pole) >= 1 + 1e-12:
            raise ParameterError(
                f'method="euler" makes the stable pole at {pole:.4g} unstable. Use "tustin", or a period '
                f"well below {-2 * pole.real / abs(pole) ** 2:.3g}."
            )


def _implicit_half(subject: Subject, steps: list[int]) -> dict[int, int]:
    """Return z with z = x + step(z). Jumps keep the branch that they have at x, so that there is a z."""
    graph, x = subject.graph, list(subject.rates)
    unknowns = graph.symbols(UNKNOWN, len(x)).tolist()
    kept = {node: node for node in graph.ancestors(steps, through=STATE) if is_stepwise(graph, node)}
    moved = graph.substitute(steps, kept | dict(zip(x, unknowns, strict=True)), STATE)
    definitions = [graph.add(symbol, step) for symbol, step in zip(x, moved, strict=True)]
    labels = [subject.equations.state_label(subject.equations.place_of[symbol]) for symbol in x]
    solution, loops = solve_signals(
        graph, unknowns, definitions, labels, lambda count: graph.symbols(LOCAL, count).tolist(), True
    )
    guesses = {
        guess: x[solution.index(node)]
        for loop in loops
        if loop.guess
        for guess, node in zip(loop.guess, loop.solution, strict=True)
    }
    return dict(zip(x, graph.substitute(solution, guesses, LOCAL), strict=True))
