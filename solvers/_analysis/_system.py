"""A time-invariant linear system that may hold delays, and its frequency response."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import DesignError, ParameterError
from ...core._checks import as_real
from ._paths import spread
from ._slopes import solved
from ._spectrum import balance, continuous

_LARGE = 100  # states, from which one Schur form is much quicker than a solution at each frequency
_NUMBERS_AT_ONCE = 2_000_000
_ROWS_AT_ONCE = 32
_NARROWEST = 1e-9  # the damping ratio that an undamped pole is resolved to


@dataclass
class System:
    """[[A, B], [C, D]], whose last outputs return to its last inputs through the delays."""

    matrix: np.ndarray
    states: list[str]
    period: float  # 0 if continuous
    delays: list[tuple[str, float]]

    @property
    def A(self) -> np.ndarray:
        return self.matrix[: len(self.states), : len(self.states)]

    @property
    def matrices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        n, matrix = len(self.states), self.matrix
        return matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:]

    @property
    def inputs(self) -> int:
        return self.matrix.shape[1] - len(self.states) - len(self.delays)

    @property
    def outputs(self) -> int:
        return len(self.matrix) - len(self.states) - len(self.delays)

    def _inner(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and the columns of the states and delays."""
        n, (rows, columns) = len(self.states), self.matrix.shape
        return np.r_[:n, n + self.outputs : rows], np.r_[:n, n + self.inputs : columns]

    def alone(self) -> "System":
        """Return the system without its inputs and outputs."""
        return System(self.matrix[np.ix_(*self._inner())], self.states, self.period, self.delays)

    def closed(self, factor: complex = 1.0) -> "System":
        """Return the system that is left when each input is minus a factor times its output."""
        rows, columns = self._inner()
        wire, matrix = np.arange(self.inputs) + len(self.states), self.matrix
        fed = solved(-factor * matrix[np.ix_(wire, wire)], -factor * matrix[np.ix_(wire, columns)], "Closed")
        inner = matrix[np.ix_(rows, columns)] + matrix[np.ix_(rows, wire)] @ fed
        return System(inner, self.states, self.period, self.delays)

    def split(self) -> tuple["System", "System"]:
        """Return the part that lies on a path from an input to an output, and the rest alone."""
        rows, columns = self._inner()
        n, links = len(self.states), self.matrix != 0
        inner = links[np.ix_(rows, columns)]
        driven = spread(inner, links[rows, n : n + self.inputs].any(axis=1))
        on_path = driven & spread(inner.T, links[n : n + self.outputs, columns].any(axis=0))

        def only(kept: np.ndarray) -> System:
            matrix = np.delete(np.delete(self.matrix, rows[~kept], 0), columns[~kept], 1)
            states = [self.states[k] for k in np.flatnonzero(kept[:n])]
            return System(matrix, states, self.period, [self.delays[k] for k in np.flatnonzero(kept[n:])])

        return only(on_path), only(~on_path).alone()


def system_of(name: str, given: Any) -> System:
    """Return a python-control StateSpace, or a TransferFunction with one input and output."""
    import control

    if isinstance(given, control.TransferFunction):
        if not given.issiso():
            raise ParameterError(
                f"{name} is a matrix of transfer functions. Give a control.StateSpace; "
                "blocks.from_control finds its A, B, C and D."
            )
        if len(given.num[0][0]) > len(given.den[0][0]):
            raise ParameterError(f"{name} has more zeros than poles. Add the lags that make it proper.")
    elif not isinstance(given, control.StateSpace):
        raise ParameterError(
            f"{name} must be a control.StateSpace or TransferFunction, not a {type(given).__name__}."
        )
    system = control.ss(given)
    matrix = as_real(name, np.block([[system.A, system.B], [system.C, system.D]]))
    return System(matrix, list(system.state_labels), float(given.dt or 0), [])


class Response:
    """A system's response at many frequencies at once, from one Schur form. Frequency is the first axis."""

    def __init__(self, system: System) -> None:
        self.period, self.delays = system.period, np.array([delay for _, delay in system.delays])
        A, B, C, self.D = system.matrices
        A = A - bool(self.period) * np.eye(len(A))  # sampled poles crowd round z = 1
        if len(A):
            A, scale = balance(A, (B, C))
            A, basis = _complex_schur(A)
            B, C = basis.conj().T @ (B / scale[:, None]), C * scale @ basis
        self._T, self._B, self._C = np.ascontiguousarray(A), B, C
        self.poles = continuous(np.diag(A) + complex(bool(self.period)), self.period)  # with the delays cut

    def __call__(self, frequencies: np.ndarray) -> np.ndarray:
        return through_delays(self.undelayed(frequencies), self.delays, frequencies)

    def undelayed(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the response of the whole matrix, with the delays' ends as inputs and outputs."""
        s = np.expm1(1j * frequencies * self.period) if self.period else 1j * frequencies
        pieces = 1 + len(s) * self._B.size // _NUMBERS_AT_ONCE
        with np.errstate(all="ignore"):
            return np.concatenate([self._solved(part) for part in np.array_split(s, pieces)]) + self.D

    def _solved(self, s: np.ndarray) -> np.ndarray:
        """Substitute backwards, for all frequencies together."""
        T, (n, inputs) = self._T, self._B.shape
        x = np.repeat(self._B.astype(complex), len(s), axis=1)
        inverses = np.tile(1 / (s - np.diag(T)[:, None]), inputs)
        for end in range(n, 0, -_ROWS_AT_ONCE):
            start = max(end - _ROWS_AT_ONCE, 0)
            for row in range(end - 1, start - 1, -1):
                x[row] = (x[row] + T[row, row + 1 : end] @ x[row + 1 : end]) * inverses[row]
            x[:start] += T[:start, start:end] @ x[start:end]
        return (self._C @ x).reshape(len(self._C), inputs, len(s)).transpose(2, 0, 1)


def _complex_schur(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn all pairs of the real form at once, which SciPy's rsf2csf does one by one."""
    from scipy.linalg import schur

    T, basis = (matrix.astype(complex) for matrix in schur(A, check_finite=False))
    k = np.flatnonzero(np.diag(T, -1))
    above, below = T[k, k + 1].real, T[k + 1, k].real  # the diagonal entries of a pair are equal
    c, s = np.sqrt(above / (above - below)), 1j * np.sqrt(below / (below - above))
    for matrix, sine in ((T, s), (T.T, -s), (basis, s)):
        first, second = matrix[:, k], matrix[:, k + 1]
        matrix[:, k], matrix[:, k + 1] = c * first + sine * second, sine * first + c * second
    return np.triu(T), basis


def through_delays(G: np.ndarray, delays: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    if not (count := len(delays)):
        return G
    returning = np.exp(-1j * np.outer(frequencies, delays))[..., None] * G[:, -count:]
    delayed = np.linalg.solve(np.eye(count) - returning[..., -count:], returning[..., :-count])
    return G[:, :-count, :-count] + G[:, :-count, -count:] @ delayed


def response(system: System, frequencies: np.ndarray) -> np.ndarray:
    """Return the response with frequency as its last axis. A small system's exact zeros are respected."""
    A, B, C, D = system.matrices
    delays, eye = np.array([delay for _, delay in system.delays]), np.eye(len(A))
    large = Response(system).undelayed(frequencies) if len(A) > _LARGE else None
    result = np.empty((system.outputs, system.inputs, len(frequencies)), complex)
    for k, frequency in enumerate(frequencies):
        s = np.exp(1j * frequency * system.period) if system.period else 1j * frequency
        try:
            G = C @ np.linalg.solve(s * eye - A, B) + D if large is None else large[k]
            result[..., k] = through_delays(G[None], delays, frequency)[0]
        except np.linalg.LinAlgError:
            result[..., k] = np.nan
        if not np.isfinite(result[..., k]).all():
            raise DesignError(
                f"The model, or a part of it, has a pole at the frequency {frequency:g}. Leave that one out."
            )
    return result


def resolving(
    poles: np.ndarray, low: float, high: float, per_decade: int = 12, pace: float = 0.6
) -> np.ndarray:
    """Return frequencies that are apart by about `pace` times their distance from the nearest pole."""
    poles = poles[np.isfinite(poles)]
    poles = poles[np.abs(poles.real) < 0.3 * poles.imag]
    centres = poles.imag[:, None]
    widths = np.maximum(np.abs(poles.real[:, None]), _NARROWEST * centres)
    offsets = widths * np.sinh(np.arange(-(count := int(22 / pace)), count + 1) * pace)
    # On lattices whose steps are powers of two, neighbouring poles share their points.
    steps = 2 ** np.floor(np.log2(np.hypot(offsets, widths) * pace / 1.2))
    near = (np.round((centres + offsets) / steps) * steps)[np.abs(offsets) < 0.4 * centres]
    near *= 1 + 1e-11  # never exactly on an undamped pole at a round frequency
    even = np.geomspace(low, high, 2 + int(per_decade * np.log10(high / low)))
    grid = np.unique(np.concatenate([even, near[(low < near) & (near < high)]]))
    return grid[np.diff(grid, prepend=0) > 1e-12 * grid]


def band(poles: np.ndarray, period: float, beyond: float) -> tuple[float, float]:
    """Return frequencies that lie a factor beyond the slowest and the fastest pole that is not at zero."""
    sizes = np.abs(poles[np.isfinite(poles)])
    sizes = sizes[sizes > 1e-12 * sizes.max(initial=0)]
    high = np.pi / period * (1 - 1e-9) if period else beyond * (sizes.max(initial=0) or 1.0)
    return min(sizes.min(initial=np.inf), high if period else high / beyond) / beyond, high
