"""Eigenvalues with the size of their rounding errors, which tells an undamped pole from an unstable one."""

import numpy as np

_SAFETY = 30.0


Ports = tuple[np.ndarray, np.ndarray]  # B and C


def balance(A: np.ndarray, ports: Ports | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return A for the states ``x / scale`` that make its rows and columns alike, and that scale.

    A state whose only link back into A is rounding error would be scaled without end, and its part in the
    response be lost. Given the `ports`, a faint link through them prevents that.
    """
    from scipy.linalg import get_lapack_funcs

    def scaled(graph: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scale = get_lapack_funcs("gebal", [graph])(graph, scale=1, permute=0)[3][: len(A)]
        return A * scale / scale[:, None], scale

    if not len(A):
        return A, np.ones(0)
    alone = scaled(A)
    if ports is None or not (ports[0].any() and ports[1].any()):
        return alone
    drive, view, size = np.abs(ports[0]).sum(axis=1), np.abs(ports[1]).sum(axis=0), np.abs(alone[0]).max()
    faint = 1e-6 * max(size, 1e-6)
    tied = scaled(np.block([[A, faint * drive[:, None] / drive.max()], [faint * view / view.max(), 0.0]]))
    exposures = [(drive / scale).max() * (view * scale).max() for _, scale in (alone, tied)]
    return tied if exposures[1] < 1e-3 * exposures[0] and np.abs(tied[0]).max() <= 4 * size + faint else alone


class Spectrum:
    """The `roots` of a matrix, the `errors` that they may have, and its balanced eigenvectors.

    Where delays were approximated to an `order`, the roots hold for frequencies up to `reach`.
    """

    roots: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def __init__(
        self, A: np.ndarray, period: float, order: int = 0, reach: float = np.inf, ports: Ports | None = None
    ) -> None:
        from scipy.linalg import eig

        self.period, self.order, self.reach = period, order, reach
        self.balanced, self.scale = balance(A, ports)
        self.roots, self.left, self.right = eig(self.balanced, left=True) if len(A) else (np.zeros(0), A, A)
        self.roots = self.roots.astype(complex)
        rounding = np.finfo(float).eps
        overlap = np.abs(np.sum(self.left.conj() * self.right, axis=0))
        # A double pole moves by the square root of a disturbance, where the first-order bound is infinite.
        size = np.abs(self.balanced).sum(axis=0).max(initial=0)
        self.errors = size * np.minimum(
            _SAFETY * rounding / np.maximum(overlap, rounding), 2 * np.sqrt(rounding)
        )

    @property
    def excess(self) -> np.ndarray:
        """How far each root is beyond doubt on the unstable side."""
        return (np.abs(self.roots) - 1 if self.period else self.roots.real) - self.errors

    @property
    def unstable(self) -> bool:
        return bool((self.excess > 0).any())

    @property
    def lasting(self) -> np.ndarray:
        """Which roots are not beyond doubt on the stable side."""
        return self.excess + 2 * self.errors >= 0

    @property
    def rigid(self) -> np.ndarray:
        """Which roots cannot be told from a pole at zero."""
        return np.abs(self.roots - bool(self.period)) <= self.errors

    @property
    def poles(self) -> np.ndarray:
        return continuous(self.roots, self.period)

    @property
    def worst(self) -> complex:
        """The least stable pole."""
        return complex(self.poles[np.argmax(self.excess)])

    def groups(self) -> list[np.ndarray]:
        """Return the positions of the roots, with those together that cannot be told apart."""
        from scipy.sparse.csgraph import connected_components

        reach = self.errors + 1e-10 * np.abs(self.roots)
        near = np.abs(self.roots[:, None] - self.roots) <= 2 * np.minimum(reach[:, None], reach)
        count, labels = connected_components(near, directed=False)
        return [np.flatnonzero(labels == label) for label in range(count)]

    def unbalanced(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the left and right eigenvectors of the matrix as it was given."""
        return self.left / self.scale[:, None], self.right * self.scale[:, None]

    def bases(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (left, right), with left @ right = I, that span some roots, even if those lack eigenvectors.

        They are real if the matrix is, and the members hold both roots of each pair.
        """
        from scipy.linalg import schur

        def chosen(real: complex, imaginary: float = 0.0) -> bool:
            return np.argmin(np.abs(self.roots - real - 1j * imaginary)) in members

        if not len(members):
            return self.balanced[:0], self.balanced[:, :0]
        paired = np.isin(self.roots[members].conj(), self.roots[members]).all()
        form = "real" if paired else "complex"
        _, right, count = schur(self.balanced, output=form, sort=chosen)
        right, left = right[:, :count], schur(self.balanced.T, output=form, sort=chosen)[1][:, :count].T
        return np.linalg.pinv(left @ right) @ left / self.scale, right * self.scale[:, None]

    def projector(self, members: np.ndarray) -> np.ndarray:
        left, right = self.bases(members)
        return right @ left


def continuous(roots: np.ndarray, period: float) -> np.ndarray:
    """Return the continuous poles that match a discrete system's. One that is gone in a step is -inf."""
    if not period:
        return roots
    with np.errstate(divide="ignore"):
        return np.log(np.abs(roots)) / period + 1j * (np.angle(roots) / period)


def damping_ratios(poles: np.ndarray) -> np.ndarray:
    return np.where(poles == 0, np.nan, np.sin(np.arctan2(-poles.real, np.abs(poles.imag)))) + 0.0


def pole_text(pole: complex) -> str:
    return f"{pole.real:.4g}" + (f" ± {abs(pole.imag):.4g}j" if pole.imag else "")
