"""Find the products of constant matrices that the graph has spelled out, and make them whole again."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._expressions._graph import Graph
from .._expressions._operations import MatrixProduct

_SUMS = ("add", "subtract", "negative", "sum")
_FEWEST_FACTORS = 6  # a smaller product reads better as it is


@dataclass
class _Row:
    """A sum of signals with constant factors, and of `plain` ones with signs."""

    node: int
    factors: dict[int, float] = field(default_factory=dict)
    plain: list[tuple[int, float]] = field(default_factory=list)


def with_tables(graph: Graph, roots: Sequence[int], known: set[int]) -> list[int]:
    """Return the roots with matrix products as operations. Nothing at or behind `known` nodes changes."""
    nodes = graph.ancestors(roots, known)
    tables = {rows[0].node: rows for rows in _grouped(_rows(graph, nodes, roots))}
    new: dict[int, int] = {}
    products: dict[int, tuple[int, list[tuple[int, float]]]] = {}
    for node in nodes if tables else ():
        if rows := tables.get(node):
            columns = sorted({column for row in rows for column in row.factors})
            for row in rows:  # a factor of one leaves no trace in the graph
                for term, sign in [pair for pair in row.plain if pair[0] in columns]:
                    row.factors[term] = row.factors.get(term, 0.0) + sign
                    row.plain.remove((term, sign))
            matrix = np.array([[row.factors.get(column, 0.0) for column in columns] for row in rows])
            results = graph.call(MatrixProduct(matrix), [new.get(column, column) for column in columns])
            products |= {row.node: (item, row.plain) for row, item in zip(rows, results, strict=True)}
        op, args, data = graph.nodes[node]
        if node in products:
            new[node], rest = products[node]
            for term, sign in rest:
                new[node] = (graph.add if sign > 0 else graph.subtract)(new[node], new.get(term, term))
        elif args:
            new[node] = graph.apply(op, *[new.get(arg, arg) for arg in args], data=data)
    return [new.get(root, root) for root in roots]


def _rows(graph: Graph, nodes: list[int], roots: Sequence[int]) -> list[_Row]:
    """Return the largest sums, each opened as far as nothing else uses its parts."""
    uses, inside = Counter([*roots, *(arg for node in nodes for arg in graph.nodes[node][1])]), set(nodes)
    rows, opened = [], set()
    for node in reversed(nodes):
        if graph.nodes[node][0] not in _SUMS or node in opened:
            continue
        row, pending = _Row(node), [(node, 1.0)]
        while pending:
            term, sign = pending.pop()
            op, args, _ = graph.nodes[term]
            constants = [arg for arg in args if arg in graph.values] if op == "multiply" else []
            if term in inside and op in _SUMS and (term == node or uses[term] == 1):
                opened.add(term)
                signs = {"subtract": (sign, -sign), "negative": (-sign,)}.get(op, (sign,) * len(args))
                pending += reversed(list(zip(args, signs, strict=True)))
            elif term in inside and constants:
                column = sum(args) - constants[0]
                row.factors[column] = row.factors.get(column, 0.0) + sign * float(graph.values[constants[0]])
            else:
                row.plain.append((term, sign))
        if len(row.factors) > 1:
            rows.append(row)
    return rows[::-1]


def _grouped(rows: list[_Row]) -> list[list[_Row]]:
    """Return the groups of rows that share most of their signals, all of which precede the first row."""
    groups: list[tuple[set[int], list[_Row]]] = []
    for row in rows:
        for columns, members in groups:
            shared = len(columns & row.factors.keys())
            if 2 * shared >= len(row.factors) and max(row.factors) < members[0].node:
                columns.update(row.factors)
                members.append(row)
                break
        else:
            groups.append((set(row.factors), [row]))
    return [members for _, members in groups if sum(len(row.factors) for row in members) >= _FEWEST_FACTORS]
