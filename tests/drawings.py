"""Seeded random diagrams, and a reader that judges a drawing from its artists alone."""

import itertools

import networkx as nx
import numpy as np

from flexcraft import blocks
from flexcraft.core import Diagram


def random_diagram(rng, count, *, depth=0, reach=None):
    """Return blocks wired at random, with bodies, self-loops and subsystems. It need not be runnable."""
    diagram, inputs, outputs, mounts = Diagram("random"), [], [], []
    for number in range(count):
        name = f"{'W' * rng.integers(0, 12)}b{number}"
        kind = rng.integers(8 if depth else 7)
        if kind == 7:
            block = random_diagram(rng, rng.integers(1, 6), depth=depth - 1)
            ins, outs = [["entry"] * ("entry" in block._exposed), ["result"]]
        else:
            block, ins, outs = [
                (blocks.Step(), [], ["y"]),
                (blocks.Gain(2), ["u"], ["y"]),
                (blocks.Lag(1), ["u"], ["y"]),
                (blocks.Sum("+-+"), ["u1", "u2", "u3"], ["y"]),
                (blocks.QuaternionFeedback(1, 1), ["target", "attitude", "rate"], ["torque"]),
                (blocks.RigidHub(1, [1, 1, 1]), ["force", "torque"], ["rate", "attitude", "energy"]),
                (blocks.Marker(), ["force"], ["rate", "specific_force"]),
            ][kind]
        diagram.add(name, block)
        if kind == 6 and mounts:
            diagram.attach(name, mounts[rng.integers(len(mounts))])
        mounts += [name] * (kind in (5, 6))
        inputs += [f"{name}.{port}" for port in ins]
        outputs += [f"{name}.{port}" for port in outs]
    if inputs:
        diagram.expose("entry", inputs.pop(rng.integers(len(inputs))))
    diagram.expose("result", outputs[rng.integers(len(outputs))])
    for place, port in enumerate(inputs):
        near = place * len(outputs) // len(inputs) + rng.integers(-(reach or 99), (reach or 99) // 2)
        if rng.random() < 0.85:
            diagram.connect(outputs[near % len(outputs)], port)
    return diagram


class Drawing:
    """Rectangles are (left, top, right, bottom) in data units. Each level wire runs from left to right."""

    def __init__(self, axes):
        axes.figure.draw_without_rendering()
        groups = {collection.get_gid(): collection for collection in axes.collections}

        def extents(collection):
            corners = [(*path.vertices.min(0), *path.vertices.max(0)) for path in collection.get_paths()]
            return np.reshape(corners, (-1, 4)).round(6)

        self.marks, self.frames = extents(groups.pop("marks")), extents(groups.pop("opened"))
        signals, joints = extents(groups.pop("signal")), extents(groups.pop("mechanical"))
        self.wires = np.concatenate([signals, joints])
        self.is_joint = np.arange(len(self.wires)) >= len(signals)
        symbols = extents(groups.pop("symbols"))
        self.boxes = np.concatenate([extents(collection) for collection in groups.values()])
        self.texts = [text.get_text() for text in axes.texts]
        to_data = axes.transData.inverted()
        labels = [np.sort(to_data.transform(text.get_window_extent()), axis=0) for text in axes.texts]
        self.labels = np.concatenate([np.reshape(labels, (-1, 4)), symbols])
        inside = overlaps(self.boxes, self.labels)
        self.titles = [self.texts[np.argmax(row)] for row in inside]

    def box(self, title):
        return self.boxes[self.titles.index(title)]

    def faults(self):
        wide, tall = (self.wires[:, 2:] > self.wires[:, :2]).T
        shared = overlaps(self.wires, self.wires, touching=True)
        lengths = np.minimum(self.wires[:, None, 2:], self.wires[:, 2:]) - np.maximum(
            self.wires[:, None, :2], self.wires[:, :2]
        )
        homes = np.concatenate([self.boxes, self.frames])
        held = (homes[:, None, :2] <= self.labels[:, :2]) & (self.labels[:, 2:] <= homes[:, None, 2:])
        found = {
            "a slanted wire": wide & tall,
            "a wire through a box": overlaps(self.wires, self.boxes),
            "a wire through a label": overlaps(self.wires, self.labels),
            "wires on one line": np.triu(shared & (lengths.max(axis=2) > 1e-4), 1),
            "boxes that overlap": np.triu(overlaps(self.boxes, self.boxes), 1),
            "labels that overlap": np.triu(overlaps(self.labels, self.labels), 1),
            "a label outside its box": ~held.all(axis=2).any(axis=0),
            "a label across an edge": overlaps(self.boxes, self.labels)
            & ~held[: len(self.boxes)].all(axis=2),
        }
        return [fault for fault, where in found.items() if where.any()]

    def connections(self):
        """Follow the wires as a reader would: joined where one ends on another, and not where they cross."""
        ends = [
            overlaps(self.wires[:, pick], self.wires, touching=True) for pick in ([0, 1, 0, 1], [2, 3, 2, 3])
        ]
        found = set()
        for net in nx.connected_components(nx.from_numpy_array(ends[0] | ends[1])):
            wires = self.wires[list(net)]
            sources, targets = (
                [
                    title
                    for title, box in zip(self.titles, self.boxes, strict=True)
                    if np.any(
                        (abs(wires[:, end] - box[side]) < 1e-4)
                        & (box[1] < wires[:, 1])
                        & (wires[:, 1] < box[3])
                    )
                ]
                for end, side in ((0, 2), (2, 0))
            )
            joint = self.is_joint[min(net)]
            found |= {frozenset(pair) if joint else pair for pair in itertools.product(sources, targets)}
        return found


def overlaps(first, second, *, touching=False):
    margin = -1e-4 if touching else 1e-4
    return (
        (first[:, None, :2] + margin < second[:, 2:]) & (second[:, :2] + margin < first[:, None, 2:])
    ).all(2)


def connections_of(diagram):
    """Return which block feeds which, as `Drawing.connections` does."""
    pairs = {
        (a, b) if kind == "signal" else frozenset((a, b)) for a, b, kind in diagram.graph.edges(data="kind")
    }
    for name, paths in diagram._exposed.items():
        role = diagram._role(name)
        for block in (path.partition(".")[0] for path in paths):
            pairs.add({"input": (name, block), "output": (block, name)}.get(role, frozenset((name, block))))
    return pairs
