"""Give each wire that changes height between two columns a vertical track of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._rows import Strand


@dataclass(eq=False)
class Riser:
    """The vertical part of a strand, with the heights at which it branches to the left and to the right.

    A strand may need two. The first then has only its left pins, and leads on to the second.
    """

    strand: Strand
    left: list[float]
    right: list[float]
    track: int = 0
    onward: "Riser | None" = None
    second: bool = False

    @property
    def span(self) -> tuple[float, float]:
        return min(self.left + self.right), max(self.left + self.right)


def assign_tracks(strands: Sequence[Strand]) -> list[Riser]:
    """Return the risers of one channel, ordered so that no two wires share a line and few cross."""
    risers = [Riser(s, [pin.y for pin in s.left], [pin.y for pin in s.right]) for s in strands]
    straight = [riser for riser in risers if riser.span[0] == riser.span[1]]
    bent = [riser for riser in risers if riser.span[0] != riser.span[1]]
    placed: list[Riser] = []
    seconds: list[Riser] = []

    def place(riser: Riser) -> None:
        low, high = riser.span
        beside = [other.track for other in placed if other.span[0] <= high + 1 and low <= other.span[1] + 1]
        riser.track = 1 + max(beside, default=-1)
        placed.append(riser)

    # [i, j] is about i lying left of j. It must, if it comes in at a height where j goes out.
    must, crossed = np.zeros((2, len(bent), len(bent)))
    low, high = np.reshape([riser.span for riser in bent], (-1, 2)).T
    leaving = {y: number for number, riser in enumerate(bent) for y in riser.right}
    for i, riser in enumerate(bent):
        must[i, [leaving[y] for y in riser.left if leaving.get(y, i) != i]] = 1
        crossed[i] += sum((low < y) & (y < high) for y in riser.right)
        crossed[:, i] += sum((low < y) & (y < high) for y in riser.left)
    regret = np.maximum(crossed - crossed.T, 0)
    waiting = np.ones(len(bent))
    for _ in bent:
        blocked = waiting @ must > 0
        cost = regret @ waiting + 1e6 * blocked
        chosen = int(np.argmin(np.where(waiting, cost, np.inf)))
        riser, waiting[chosen] = bent[chosen], 0
        if blocked[chosen]:  # wires that swap heights: this one steps over between two grid lines
            step = (sum(riser.span) // 2) + 0.5
            while any(step in other.left for other in seconds):
                step += 1
            riser.onward = Riser(riser.strand, [step], riser.right, second=True)
            riser.right = [step]
            seconds.append(riser.onward)
        place(riser)
    for riser in seconds:
        place(riser)
    return straight + placed
