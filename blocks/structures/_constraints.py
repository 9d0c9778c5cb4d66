"""Linear constraints: the motions that they allow and the forces that they carry."""

from collections import defaultdict

import numpy as np

from ._coordinates import Combination, Sparse, as_rows


def allowed_motions(constraints: Sparse) -> tuple[Sparse, list[int]]:
    """Return a sparse basis of ``constraints @ z = 0``, and the rows that are not redundant.

    Each row eliminates one coordinate, the last where it can. The others stay as they are.
    """
    constraints = constraints.tocsr()
    size = constraints.shape[1]
    solved: dict[int, Combination] = {}
    users: dict[int, set[int]] = defaultdict(set)
    needed = []
    for number in range(constraints.shape[0]):
        span = slice(*constraints.indptr[number : number + 2])
        row = _substituted(dict(zip(constraints.indices[span], constraints.data[span], strict=True)), solved)
        if not row:
            continue
        needed.append(number)
        largest = max(map(abs, row.values()))
        pivot = max(index for index, weight in row.items() if abs(weight) >= 1e-3 * largest)
        solved[pivot] = {index: -weight / row[pivot] for index, weight in row.items() if index != pivot}
        for user in {pivot} | users.pop(pivot, set()):
            solved[user] = _substituted(solved[user], solved)
            for index in solved[user]:
                users[index].add(user)
    free = [index for index in range(size) if index not in solved]
    return as_rows([solved.get(index, {index: 1.0}) for index in range(size)], size)[:, free], needed


def _substituted(row: Combination, solved: dict[int, Combination]) -> Combination:
    total: Combination = defaultdict(float)
    gross: Combination = defaultdict(float)
    for index, weight in row.items():
        for other, factor in solved.get(index, {index: 1.0}).items():
            total[other] += weight * factor
            gross[other] += abs(weight * factor)
    return {index: weight for index, weight in total.items() if abs(weight) > 1e-11 * gross[index]}


def constraint_forces(constraints: Sparse, unbalanced: np.ndarray) -> np.ndarray:
    """Solve ``constraints.T @ forces = unbalanced``, by columns. Redundant rows carry nothing."""
    from scipy.sparse.linalg import splu

    forces = np.zeros((constraints.shape[0], unbalanced.shape[1]))
    needed = allowed_motions(constraints)[1]
    if needed:
        rows = constraints.tocsr()[needed]
        forces[needed] = splu((rows @ rows.T).tocsc()).solve(rows @ unbalanced)
    return forces
