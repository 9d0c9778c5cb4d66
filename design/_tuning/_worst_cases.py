"""The cases within uncertain ranges in which a design does worst."""

from contextlib import suppress

import numpy as np

from ...solvers._analysis._box_search import BoxSearch, Sample
from ...solvers._fitting._box import Box
from ...solvers._fitting._search import Search
from ._descent import Check, attempt
from ._judge import Reading

_TRIALS = 120  # for each uncertain number


class _Faulty(Exception):
    pass


def worst_cases(
    check: Check, box: Box, point: np.ndarray | None, uncertain: Box, search: Search
) -> list[tuple[Check, Reading]]:
    """Return the worst case for each figure of a goal and for its guide, or one case that fails outright."""
    tried: list[tuple[Check, Reading]] = []

    def sample(where: np.ndarray) -> Sample:
        search.count_trial()
        case = check.case.at(uncertain, where)
        reading = attempt(check.judge, case.at(box, point))
        tried.append((Check(check.judge, case), reading))
        if reading.trouble:
            raise _Faulty
        guide = -reading.terms.max()
        return Sample(
            np.append(guide, -reading.misses if check.judge.guided else []), np.zeros(0), reading.poles
        )

    with suppress(_Faulty):
        BoxSearch(sample, len(uncertain), _TRIALS * len(uncertain)).run(
            uncertain.point(uncertain.own).round(13)
        )
    if tried[-1][1].trouble:
        return tried[-1:]
    table = np.array([np.append(reading.misses, reading.terms.max()) for _, reading in tried])
    return [tried[k] for k in dict.fromkeys(table.argmax(axis=0).tolist())]
