"""Decide which wires are feedback, and put each box in a column."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ._parts import Box, Net

Gap = tuple[int, int, int]
"""Two unknowns a and b, and a value for b - a."""


def nearest_integers(
    count: int, least: Sequence[Gap], wanted: Sequence[Gap], weights: Sequence[float]
) -> list[int]:
    """Return whole numbers from 0 that keep the `least` gaps and miss the `wanted` ones by the least sum.

    The constraints are those of a network, so the corners of the linear program are whole.
    """
    from scipy.optimize import linprog
    from scipy.sparse import coo_array, eye_array, hstack

    def differences(gaps: Sequence[Gap], width: int) -> tuple[coo_array, np.ndarray]:
        table = np.array(gaps, dtype=int).reshape(-1, 3)
        entries = (
            np.tile([-1.0, 1.0], len(table)),
            (np.repeat(np.arange(len(table)), 2), table[:, :2].ravel()),
        )
        return coo_array(entries, shape=(len(table), width)), table[:, 2]

    if not count:
        return []
    apart, gaps = differences(least, count + 2 * len(wanted))
    misses, targets = differences(wanted, count)
    slack = eye_array(len(wanted))
    costs = np.concatenate([np.full(count, 1e-2 / count), weights, weights])
    found = linprog(costs, -apart, -gaps, hstack([misses, slack, -slack]), targets, method="highs-ds")
    return np.rint(found.x[:count]).astype(int).tolist()


def wiring_graph(boxes: Sequence[Box], nets: Sequence[Net]) -> nx.DiGraph:
    """Return the graph of the boxes' indices. An edge is `mechanical` if any of its wires is."""
    index = {box: number for number, box in enumerate(boxes)}
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(boxes)))
    for net in sorted(nets, key=lambda net: net.source.mechanical):
        for target in net.targets:
            graph.add_edge(index[net.source.box], index[target.box], mechanical=net.source.mechanical)
    return graph


def assign_columns(boxes: Sequence[Box], graph: nx.DiGraph, *, framed: bool) -> None:
    """Set each box's column, so that all wires but feedback run to the right and are short.

    Within a frame, the terminals have the first and last columns to themselves, and so a clear way out.
    """
    forward = _without_feedback(boxes, graph)
    steps = [(a, b, 1) for a, b in forward.edges]
    columns = nearest_integers(len(boxes), steps, steps, [1.0] * len(steps))
    at_edge = {box for box in boxes if framed and box.kind == "terminal"}
    inner = sorted({column for box, column in zip(boxes, columns, strict=True) if box not in at_edge})
    for box, column in zip(boxes, columns, strict=True):
        if box in at_edge:
            box.column = 0 if box.east else len(inner) + 1
        else:
            box.column = 1 + inner.index(column)


def _without_feedback(boxes: Sequence[Box], graph: nx.DiGraph) -> nx.DiGraph:
    forward = graph.copy()
    forward.remove_edges_from(list(nx.selfloop_edges(forward)))
    pending, cut = list(nx.strongly_connected_components(forward)), []
    while pending:
        if len(loop := pending.pop()) > 1:
            inside = forward.subgraph(loop).copy()
            closing = list(inside.in_edges(_head(boxes, forward, inside)))
            cut += closing
            forward.remove_edges_from(closing)
            inside.remove_edges_from(closing)
            pending += nx.strongly_connected_components(inside)
    for start, end in cut:  # a later cut may have opened this wire's loop
        if not nx.has_path(forward, end, start):
            forward.add_edge(start, end)
    return forward


def _head(boxes: Sequence[Box], graph: nx.DiGraph, loop: nx.DiGraph) -> int:
    """Return where a loop starts: where a command enters it, as far ahead of the plant as can be."""
    plant = max(loop, key=lambda node: (boxes[node].weight, node))
    ahead = nx.shortest_path_length(loop, target=plant)

    def merit(node: int) -> tuple[int, ...]:
        carried = any(mechanical for _, _, mechanical in loop.in_edges(node, data="mechanical"))
        commanded = graph.in_degree(node) > loop.in_degree(node)
        return not carried, node != plant, commanded and boxes[node].kind != "body", ahead[node], -node

    return max(loop, key=merit)
