"""Take a linear system apart pole by pole, and keep what its inputs excite and its outputs show.

Each coupling is judged against its own rounding error, not against the size of the whole system, so a weak
mode or a slow one beside a fast one is kept.
"""

from typing import NamedTuple

import numpy as np

from ._spectrum import Ports, Spectrum
from ._system import System

_ROUNDING = 3e-15  # of an entry, against the largest beside it
_SAFETY = 20.0
_ENTANGLED = 1e7  # the norm of a projector, beyond which poles are not told apart


class Part(NamedTuple):
    """One distinct pole or pair, as often as it shows. A root that cannot be told from rest is exactly so."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    roots: np.ndarray
    lasting: bool  # not beyond doubt stable


class Separation:
    """Real bases in which a matrix has one block for each distinct pole or pair: A = right @ blocks @ left.

    Poles within a fraction `nearby` of each other count as one.
    """

    def __init__(
        self, A: np.ndarray, period: float = 0.0, nearby: float = 1e-9, ports: Ports | None = None
    ) -> None:
        from scipy.linalg import lapack, schur
        from scipy.sparse.csgraph import connected_components

        self.spectrum = spectrum = Spectrum(A, period, ports=ports)
        T, Q = schur(spectrum.balanced)
        roots = np.diag(T).astype(complex)
        for k in np.flatnonzero(np.diag(T, -1)):
            roots[k : k + 2] += 1j * np.sqrt(abs(T[k, k + 1] * T[k + 1, k]))
        same = np.abs(roots[:, None] - spectrum.roots).argmin(axis=1)
        rigid, errors = spectrum.rigid[same], spectrum.errors[same]
        apart = np.abs(roots[:, None] - roots)
        near = apart <= 2 * np.minimum(errors[:, None], errors) + nearby * np.abs(roots - bool(period))
        near |= rigid[:, None] & rigid
        while True:
            count, labels = connected_components(near, directed=False)
            groups = [labels == label for label in range(count)]
            self.blocks, bases = [], []
            for group in groups:
                ordered, basis = lapack.dtrsen(group, T, Q, job="N")[:2]
                self.blocks.append(ordered[: group.sum(), : group.sum()].copy())
                bases.append(basis[:, : group.sum()].copy())
            self.right = np.hstack(bases)
            ends = np.cumsum([0, *map(len, self.blocks)])
            self.places = [slice(*pair) for pair in zip(ends, ends[1:], strict=False)]
            try:
                self.left = np.linalg.inv(self.right)
            except np.linalg.LinAlgError:
                self.left = np.linalg.pinv(self.right, rtol=0)
            sizes = [np.abs(self.left[place]).max() for place in self.places]
            if count == 1 or max(sizes) < _ENTANGLED:
                break
            for group, size in zip(groups, sizes, strict=True):
                if size >= max(_ENTANGLED, 1e-6 * max(sizes)):
                    distances = np.where(group[:, None] & ~group, apart, np.inf)
                    near[np.unravel_index(distances.argmin(), near.shape)] = True
        self.roots = [np.where(rigid, float(bool(period)), roots)[group] for group in groups]
        self.lasting = [bool(spectrum.lasting[same][group].any()) for group in groups]

    def bases(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return (left, right) for each block, in the states of the matrix as it was given."""
        scale = self.spectrum.scale
        return [(self.left[place] / scale, self.right[:, place] * scale[:, None]) for place in self.places]


def visible_parts(
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    period: float = 0.0,
    nearby: float = 1e-9,
    floor: float = _ROUNDING,
) -> list[Part]:
    """Return small systems that add up to C (sI − A)⁻¹ B. An entry may be off by `floor` of its row."""
    from scipy.linalg import block_diag, lapack

    if not (len(A) and B.any() and C.any()):
        return []
    apart = Separation(A, period, nearby, (B, C))
    left, right, scale, blocks = apart.left, apart.right, apart.spectrum.scale, block_diag(*apart.blocks)
    rng, eps = np.random.default_rng(0), np.finfo(float).eps

    def doubt(given: np.ndarray, scaling: np.ndarray) -> np.ndarray:
        """How wrong each scaled entry may be: a part of its row's largest, in the kinder of two units."""
        rows = [np.abs(matrix).max(axis=1, keepdims=True) for matrix in (given, given * scaling)]
        return floor * (given != 0) * np.minimum(rows[0] * scaling, rows[1])

    doubts = doubt(A, scale / scale[:, None])
    drives, views = left @ (B / scale[:, None]), C * scale @ right
    # What the separation has left over, and what the entries' own errors would leave.
    strays = [left @ (apart.spectrum.balanced @ right - right @ blocks)]
    strays += [left @ (doubts * rng.uniform(-1, 1, A.shape)) @ right for _ in range(2)]
    drive_errors = np.abs(left) @ (doubt(B.T, 1 / scale).T + eps * np.abs(right) @ np.abs(drives))
    drive_errors += np.abs(left @ right - np.eye(len(A))) @ np.abs(drives)
    view_errors = doubt(C, scale) @ np.abs(right)
    parts = []
    for block, place, roots, lasting in zip(
        apart.blocks, apart.places, apart.roots, apart.lasting, strict=True
    ):
        others = blocks.copy()
        others[place, place] = np.eye(len(block)) * 1e3 * (1 + np.abs(blocks).max())
        for stray in strays:  # the first-order turn of this block's bases towards the others'
            turn, factor, _ = lapack.dtrsyl(block, others, stray[place], isgn=-1)
            drive_errors[place] += np.abs(turn / factor @ drives)
            turn, factor, _ = lapack.dtrsyl(others, block, stray[:, place], isgn=-1)
            view_errors[:, place] += np.abs(views @ turn / factor)
        centre = np.trace(block) / len(block)
        moving = block - centre * np.eye(len(block))
        blur = _SAFETY * (max(np.linalg.norm(stray[place, place]) for stray in strays) + eps * abs(centre))
        driven, slack = _reached(moving, drives[place], np.linalg.norm(drive_errors[place], axis=0), blur)
        view = views[:, place]
        errors = np.linalg.norm(view_errors[:, place], axis=1) + slack * np.linalg.norm(view, axis=1)
        blur += _SAFETY * slack * np.linalg.norm(moving)
        basis = driven @ _reached((driven.T @ moving @ driven).T, (view @ driven).T, errors, blur)[0]
        if basis.size:
            basis = basis if basis.shape[1] < len(block) else np.eye(len(block))
            parts.append(
                _part(basis.T @ block @ basis, basis.T @ drives[place], view @ basis, roots, lasting, period)
            )
    return parts


def _reached(A: np.ndarray, B: np.ndarray, errors: np.ndarray, blur: float) -> tuple[np.ndarray, float]:
    """Return an orthonormal basis of what B reaches under A, and by what angle it may be wrong.

    `errors` are those of B's columns, and `blur` that of A.
    """
    basis, slack = np.zeros((len(A), 0)), 0.0
    fresh = B / (_SAFETY * errors + 1e-300)  # rounding error is now below 1
    while fresh.size and basis.shape[1] < len(A):
        for _ in range(2):
            fresh = fresh - basis @ (basis.T @ fresh)
        directions, sizes, _ = np.linalg.svd(fresh, full_matrices=False)
        kept = np.flatnonzero(sizes > max(1, 1e-14 * sizes[0]))[: len(A) - basis.shape[1]]
        basis = np.hstack([basis, directions[:, kept]])
        slack = max(slack, 1 / (_SAFETY * sizes[kept].min(initial=np.inf)))
        fresh = A @ directions[:, kept] / (blur + min(2 * slack, 1e-4) * np.linalg.norm(A) + 1e-300)
    return basis, min(slack, 1e-6) * (basis.shape[1] < len(A))


def _part(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, roots: np.ndarray, lasting: bool, period: float
) -> Part:
    """Make rigid poles exact, since rounding leaves one of each pair unstable, and B as large as C."""
    rest, own = float(bool(period)), np.linalg.eigvals(A).astype(complex)
    own[roots[np.abs(own.real + 1j * np.abs(own.imag) - roots[:, None]).argmin(axis=0)] == rest] = rest
    A = A - rest * np.eye(len(A))
    for k in range((own == rest).sum()):
        turn = np.eye(len(A))
        turn[k:, k:] = np.linalg.svd(A[k:, k:])[2][::-1].T
        A, B, C = turn.T @ A @ turn, turn.T @ B, C @ turn
        A[k:, k] = 0.0
    scale = np.sqrt(np.linalg.norm(C) / np.linalg.norm(B))
    return Part(A + rest * np.eye(len(A)), B * scale, C / scale, own, lasting)


def joined(parts: list[Part], like: System) -> System:
    """Return the sum of some parts, with the period and the direct gain of a system."""
    from scipy.linalg import block_diag

    D = like.matrices[3]
    A = block_diag(np.zeros((0, 0)), *(part.A for part in parts))
    B, C = np.vstack([D[:0], *(part.B for part in parts)]), np.hstack([D[:, :0], *(part.C for part in parts)])
    return System(np.block([[A, B], [C, D]]), [f"x[{k}]" for k in range(len(A))], like.period, [])


def minimal(system: System) -> System:
    """Return the same transfer function with the fewest states. They keep their names if that is possible."""
    system = system.split()[0]
    parts = visible_parts(*system.matrices[:3], system.period)
    reduced = joined(sorted(parts, key=lambda part: np.abs(part.roots - bool(system.period)).min()), system)
    return reduced if len(reduced.states) < len(system.states) else system
