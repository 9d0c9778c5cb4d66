"""What share of a body's mass its modes carry: the check that it is possible, and the printed table."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...core import ParameterError, skew, warn
from ._coordinates import COMPONENTS

_ROUNDED, _REFUSED = 2e-3, 2e-2  # excess of effective mass; three digits can cause the first
_MASS_FACTORS = {
    "kilograms against pounds": 2.2046,
    "a weight against a mass": 9.80665,
    "slugs against slinches": 12.0,
    "pounds against slugs": 32.174,
    "pounds against slinches, or Nastran's WTMASS": 386.09,
    "kilograms against tonnes": 1000.0,
}
_LENGTH_FACTORS = {
    "feet against metres": 3.2808,
    "inches against metres": 39.37,
    "millimetres against metres": 1e3,
}


def rigid_mass(mass: float, first_moment: np.ndarray, inertia: np.ndarray) -> np.ndarray:
    """Return the 6 x 6 mass matrix about the root."""
    return np.block([[mass * np.eye(3), -skew(first_moment)], [skew(first_moment), inertia]])


def _center(rigid: np.ndarray) -> np.ndarray:
    return rigid[[5, 3, 4], [1, 2, 0]] / (rigid[0, 0] or 1.0)


def point_inertia(mass: float, position: np.ndarray) -> np.ndarray:
    """Return what a mass at a position adds to the inertia."""
    return -mass * skew(position) @ skew(position)


def _totals(rigid: np.ndarray) -> np.ndarray:
    """Return the mass or inertia in each direction, kept clear of zero and round-off."""
    totals = np.abs(np.diag(rigid)).reshape(2, 3)
    return np.maximum(totals, 1e-9 * totals.max(axis=1, keepdims=True) + 1e-100).ravel()


def shares(rigid: np.ndarray, participation: np.ndarray) -> np.ndarray:
    """Return each mode's effective mass in each direction, as a fraction of the whole."""
    return participation**2 / _totals(rigid)


def _excess(rigid: np.ndarray, participation: np.ndarray) -> float:
    """Return how negative the mass is that the modes leave with the root, as a fraction of the whole."""
    scale = _totals(rigid) ** -0.5
    return -np.linalg.eigvalsh(scale[:, None] * (rigid - participation.T @ participation) * scale)[0]


def require_possible(rigid: np.ndarray, participation: np.ndarray, *, owner: str = "") -> None:
    """Refuse modes that carry more than the body has: on a light parent they give unstable poles."""
    excess = _excess(rigid, participation)
    if excess <= _ROUNDED:
        return
    if excess <= _REFUSED:
        warn(
            f"{owner}The modes carry {excess:.1%} more mass or inertia than the body has. A parent lighter "
            "than that excess gets unstable poles. Give the data with more digits, or leave out a mode."
        )
        return
    shift = point_inertia(rigid[0, 0], _center(rigid))
    if _excess(rigid, participation[:0]) > _REFUSED:
        raise ParameterError(
            f"{owner}inertia has the diagonal {_row(np.diag(rigid)[3:])}, but the mass alone, at its centre, "
            f"gives {_row(np.diag(shift))}. It is probably about the mass centre. Give it about the root."
        )
    sums = shares(rigid, participation).sum(axis=0)
    worst = int(np.argmax(sums))
    fault = "The modes' translations and rotations together need more inertia than the body has"
    if sums[worst] > 1 + _REFUSED:
        fault = (
            f"The modes' effective {'mass along' if worst < 3 else 'inertia about'} {'xyz'[worst % 3]} is "
            f"{np.sum(participation[:, worst] ** 2):.4g}, and the body has only {rigid[worst, worst]:.4g}"
        )
    slips = [slip for slip, *mended in _slips(rigid, participation, shift) if _excess(*mended) <= _REFUSED]
    raise ParameterError(
        f"{owner}{fault}, which would give unstable poles. Likely, {'; or '.join(slips[:3])}."
    )


def _slips(
    rigid: np.ndarray, participation: np.ndarray, shift: np.ndarray
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield common slips, each with the data as they would be without it."""
    slide, turn = participation[:, :3], participation[:, 3:]
    if len(participation) == 6:
        yield "the table is transposed: give a row for each mode", rigid, participation.T
    elif len(participation) > 1:
        yield "the table is transposed: give a row for each mode", rigid, participation.reshape(6, -1).T
    about_root = np.hstack([slide, turn + np.cross(_center(rigid), slide)])
    yield "the rotations are about the mass centre: give them about the root", rigid, about_root
    yield "the rotations have the wrong sign: they are ∫ p × φ dm", rigid, np.hstack([slide, -turn])
    yield "the rotations come first: put the translations first", rigid, np.hstack([turn, slide])
    heavier = rigid.copy()
    heavier[3:, 3:] += shift
    yield "the inertia is about the wrong point, and too small by the shift of axes", heavier, participation
    if np.all(participation >= 0):
        whole = np.diag(np.sum(participation, axis=0) ** 0.5)
        yield "these are effective masses: give their signed square roots", np.diag(np.diag(rigid)), whole
    sums = shares(rigid, participation).sum(axis=0)
    for cause, factor in _LENGTH_FACTORS.items():
        if sums[3:].max() > 0.5 * factor**2:
            yield f"the rotations are in another unit ({cause})", rigid, np.hstack([slide, turn / factor])
    for cause, factor in _MASS_FACTORS.items():
        if sums.max() > 0.5 * factor:
            yield f"a mass factor of {factor:.4g} is missing ({cause})", factor * rigid, participation
    if sums[:3].max() <= 1 + _REFUSED:
        yield "the mass centre, inertia and rotations are not all for one root", rigid, 0 * participation
    yield "the modes are not scaled to unit modal mass", rigid, 0 * participation


def _row(values: np.ndarray, noise: float = 0.0) -> str:
    return f"[{', '.join(f'{value:.6g}' for value in np.where(np.abs(values) > noise, values, 0.0))}]"


def mass_report(
    rigid: np.ndarray, frequencies: np.ndarray, participation: np.ndarray, stations: Mapping[str, np.ndarray]
) -> str:
    """Return the mass properties, and a table of each mode's effective mass with its running sum."""
    mass, center = rigid[0, 0], _center(rigid)
    central = rigid[3:, 3:] - point_inertia(mass, center)
    spread = abs(np.trace(rigid[3:, 3:]))
    near = 1e-8 * np.sqrt(spread / (mass or 1.0))
    lines = [f"Mass {mass:.7g}, with its centre at {_row(center, near)}", "Inertia about the centre:"]
    lines += [
        "".join(f"{value:14.6g}" for value in row)
        for row in np.where(abs(central) > 1e-8 * spread, central, 0)
    ]
    lines += [f"Station {name} at {_row(position, near)}" for name, position in stations.items()]
    if len(frequencies):
        percent = 100 * shares(rigid, participation)
        lines.append("Effective mass in % of the whole, about the root, and its running sum:")
        lines.append(f"mode{'Hz':>11}" + "".join(f"{name:>6}{'(sum)':>8}" for name in COMPONENTS))
        for k, (frequency, own, sums) in enumerate(zip(frequencies, percent, percent.cumsum(0), strict=True)):
            cells = "".join(f"{a:6.1f}{f'({b:.1f})':>8}" for a, b in zip(own, sums, strict=True))
            lines.append(f"{k:4}{frequency / (2 * np.pi):11.6g}{cells}")
    return "\n".join(lines)
