"""The tape gives the bits of NumPy's evaluation."""

import numpy as np
import pytest

from flexcraft.solvers._expressions._evaluate import evaluate_batch
from flexcraft.solvers._expressions._graph import STATE, Graph
from flexcraft.solvers._expressions._operations import LinearSolve
from flexcraft.solvers._expressions._tape import Tape


@pytest.mark.parametrize("count", [1, 7, 2500])
@pytest.mark.parametrize("seed", range(4))
def test_random_graphs(seed, count):
    rng, graph = np.random.default_rng(seed), Graph()
    symbols = graph.symbols(STATE, 6).tolist()
    nodes = [*symbols, graph.constant(0.3), graph.constant(-2)]
    sizes = {
        "add": 2,
        "subtract": 2,
        "multiply": 2,
        "divide": 2,
        "negative": 1,
        "tanh": 1,
        "less": 2,
        "where": 3,
    }
    for op in rng.choice(list(sizes), 400):
        nodes.append(graph.apply(str(op), *rng.choice(nodes, sizes[op]).tolist()))
        if len(nodes) % 90 == 0:
            nodes += graph.call(LinearSolve(2, 1), rng.choice(nodes, 6).tolist())
    roots = [*nodes[-40:], nodes[-1], symbols[0], nodes[6]]
    known = {
        symbol: rng.normal(size=count if k % 2 else None) * np.float64(1) for k, symbol in enumerate(symbols)
    }
    expected = evaluate_batch(graph, roots, known, count)
    assert np.isfinite(expected).mean() > 0.3
    np.testing.assert_array_equal(Tape(graph, roots, known)(known, count), expected)
