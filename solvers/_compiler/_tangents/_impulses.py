"""How expressions jump at an instant, and how the directions move the time of each jump.

A value that jumps by J at a time that a direction moves by S has the *impulse* J S. Where several causes meet
in one instant, each with its own S, their impulses add. So impulses pass through the graph much as slopes do,
but along chords in place of tangents.
"""

from collections.abc import Mapping, Sequence

from ..._expressions._derivatives import tangents
from ..._expressions._graph import HELD, ONE, ZERO, Graph
from ._widening import MOVING

_LINEAR = ("add", "sum", "subtract", "negative")


class Logic:
    """Short spellings for conditions, which are nodes that are zero where false."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def where(self, condition: int, yes: int, no: int = ZERO) -> int:
        return self.graph.apply("where", condition, yes, no)

    def all(self, *conditions: int) -> int:
        return self.where(conditions[0], self.all(*conditions[1:])) if conditions else ONE

    def unless(self, condition: int) -> int:
        return self.where(condition, ZERO, ONE)

    def less(self, a: int, b: int) -> int:
        return self.graph.apply("less", a, b)

    def size(self, a: int) -> int:
        return self.where(self.less(a, ZERO), self.graph.negative(a), a)

    def times(self, factor: float, a: int) -> int:
        return self.graph.multiply(self.graph.constant(factor), a)

    def over(self, a: int, b: int) -> int:
        """Return a / b, or zero where either is."""
        return self.graph.apply("scale", a, self.where(b, self.graph.apply("divide", ONE, b)))

    def differs(self, a: int, b: int) -> int:
        """Return whether two values are not the same. NaN is the same as NaN."""
        if a == b:
            return ZERO
        equal, graph = self.graph.apply("equal", a, b), self.graph
        return self.where(
            graph.add(graph.apply("equal", a, a), graph.apply("equal", b, b)), self.unless(equal)
        )

    def far_apart(self, a: int, b: int, share: float) -> int:
        """Return whether two values differ by more than a share of their size."""
        if a == b:
            return ZERO
        graph = self.graph
        return self.less(
            self.times(share, graph.add(self.size(a), self.size(b))), self.size(graph.subtract(a, b))
        )


class View:
    """The expressions as they are with some nodes replaced: just before an instant, or just after it."""

    def __init__(self, graph: Graph, replaced: Mapping[int, int]) -> None:
        self._graph, self._memo = graph, dict(replaced)

    def __call__(self, node: int) -> int:
        return self._memo[node] if node in self._memo else self.each([node])[0]

    def each(self, nodes: Sequence[int]) -> list[int]:
        return self._graph.substitute(nodes, self._memo, MOVING | HELD)


class Impulses:
    """The jumps and impulses between two views.

    `given` has the impulses of symbols. `switching` has, for each node that switches, its argument, the
    condition that the argument has crossed by its own motion, and the shift of that time.
    """

    def __init__(
        self,
        graph: Graph,
        before: View,
        after: View,
        given: Mapping[int, int],
        switching: Mapping[int, tuple[int, int, int]],
    ) -> None:
        self.graph, self.logic, self.before, self.after = graph, Logic(graph), before, after
        self._switching, self._found = switching, dict(given)
        self._of_calls: dict[int, list[int]] = {}

    def jump(self, node: int) -> int:
        return self.graph.subtract(self.after(node), self.before(node))

    def shift(self, node: int) -> int:
        """Return how far the directions move the time at which a node jumps."""
        return self.logic.over(self.each([node])[0], self.jump(node))

    def each(self, nodes: Sequence[int]) -> list[int]:
        """Return the impulses of some nodes."""
        order = self.graph.ancestors(nodes, self._found, MOVING | HELD)
        self.before.each(order)
        self.after.each(order)
        for node in order:
            self._found[node] = self._impulse(node)
        return [self._found.get(node, ZERO) for node in nodes]

    def _impulse(self, node: int) -> int:
        graph, logic = self.graph, self.logic
        op, args, data = graph.nodes[node]
        if node in self._switching:
            argument, by_motion, shift = self._switching[node]
            return graph.apply("scale", self.jump(node), logic.where(by_motion, shift, self.shift(argument)))
        if op == "item":
            return self._of_calls[args[0]][data] if args[0] in self._of_calls else ZERO
        parts = [self._found.get(arg, ZERO) for arg in args]
        if not any(parts):
            return ZERO
        if op in _LINEAR:
            return graph.apply(op, *parts)
        if op == "multiply":
            a, b = (logic.times(0.5, graph.add(self.before(arg), self.after(arg))) for arg in args)
            return graph.add(graph.apply("scale", parts[0], b), graph.apply("scale", parts[1], a))
        if op == "where":
            kept = logic.where(self.after(args[0]), parts[1], parts[2])
            switched = graph.apply("scale", self.shift(args[0]), self.jump(node))
            return logic.where(self.jump(args[0]), switched, kept)
        if op == "call":
            self._of_calls[node] = self._along_chords(graph.call(data, args), args, parts)
            return ZERO
        return self._along_chords([node], args, parts)[0]

    def _along_chords(self, results: list[int], args: Sequence[int], parts: list[int]) -> list[int]:
        """Return an operation's impulses: its jump at the arguments' mean shift, and the linear rest."""
        graph, logic = self.graph, self.logic
        jumps = [self.jump(arg) for arg in args]
        if sum(map(bool, jumps)) == 1:
            jump, part = graph.total(jumps), graph.total(parts)
            slopes = tangents(graph, results, {arg: int(bool(j)) for arg, j in zip(args, jumps, strict=True)})
            return [
                graph.apply("scale", part, logic.where(jump, logic.over(self.jump(result), jump), slope))
                for result, slope in zip(results, slopes, strict=True)
            ]
        mean = logic.over(
            graph.total(graph.apply("scale", *pair) for pair in zip(parts, jumps, strict=True)),
            graph.total(graph.multiply(jump, jump) for jump in jumps),
        )
        rest = [graph.subtract(p, graph.apply("scale", mean, j)) for p, j in zip(parts, jumps, strict=True)]
        linear = tangents(graph, results, dict(zip(args, rest, strict=True)))
        return [
            graph.add(graph.apply("scale", mean, self.jump(result)), part)
            for result, part in zip(results, linear, strict=True)
        ]
