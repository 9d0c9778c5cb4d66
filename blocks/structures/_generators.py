"""Closed-form modes of the free-free beam and of the spinning ring."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...core import ParameterError, as_integer, as_scalar, checked_keywords, require_positive
from ._modes import Modes


@checked_keywords
def free_free_beam_modes(
    *, length: float, EI: float, mass_per_length: float, modes: int, stations: Mapping[str, float]
) -> Modes:
    """Return the exact modes of a uniform free-free beam that lies along x and bends along y.

    Translation and rotation about the center come first. Each elastic shape is positive at x = 0.

    Parameters
    ----------
    length, EI, mass_per_length : float
    modes : int
        The number of elastic modes.
    stations : mapping
        ``{name: distance from the first end}``. Each has the coordinates ``name.y`` and ``name.rz``.

    Examples
    --------
    >>> beam = free_free_beam_modes(length=1, EI=1, mass_per_length=1, modes=2, stations={"end": 0})
    >>> beam.frequencies.round(3)
    array([ 0.   ,  0.   , 22.373, 61.673])
    """
    length, EI, density = _positive(length=length, EI=EI, mass_per_length=mass_per_length)
    count = as_integer("modes", modes, 0)
    # cos b cosh b = 1, by fixed-point steps that gain nearly two digits each.
    middle, sides = (np.arange(count) + 1.5) * np.pi, (-1.0) ** np.arange(count)
    roots = middle
    for _ in range(12):
        roots = middle + sides * np.arcsin(2 * np.exp(-roots) / (1 + np.exp(-2 * roots)))
    # cosh and sinh are written as waves that decay from each end, which cannot overflow or cancel.
    tail = np.exp(-roots)
    far = (np.cos(roots) - np.sin(roots) - tail) / (1 - tail**2 - 2 * tail * np.sin(roots))
    ratio = 1 - 2 * tail * far

    def at(distance: float) -> list[np.ndarray]:
        s = distance / length
        if not -1e-12 <= s <= 1 + 1e-12:
            raise ParameterError(
                f"A station at {distance:g} is off the beam, which runs from 0 to {length:g}."
            )
        from_start, from_end = (1 + ratio) / 2 * np.exp(-roots * s), far * np.exp(roots * (s - 1))
        cos, sin = np.cos(roots * s), np.sin(roots * s)
        deflection = np.r_[1, np.sqrt(12) * (s - 0.5), from_start + from_end + cos - ratio * sin]
        slope = np.r_[0, np.sqrt(12), roots * (from_end - from_start - sin - ratio * cos)] / length
        return [deflection, slope]

    names, shapes = _sampled(stations, ("y", "rz"), at)
    frequencies = np.r_[0, 0, (roots / length) ** 2 * np.sqrt(EI / density)]
    return Modes(frequencies, shapes / np.sqrt(density * length), names=names)


@checked_keywords
def ring_modes_out_of_plane(
    *,
    radius: float,
    mass: float,
    EI: float,
    GJ: float,
    harmonics: Sequence[int],
    stations: Mapping[str, float],
    spin: float = 0.0,
) -> Modes:
    """Return the bending and twisting modes of a thin ring that spins about z, in its own axes.

    Each harmonic n gives two modes, z ∝ sin nγ and then z ∝ cos nγ, with (Gevarter, 1965)
    ω² = 2π EI / (mass radius³) · n² (n² − 1)² / (n² + EI/GJ) + n² spin².

    Parameters
    ----------
    radius, mass : float
        The mass is that of the whole ring.
    EI, GJ : float
        Stiffness in bending out of the plane, and in twist.
    harmonics : sequence of int
        1 is the rigid tilt, and 0 the rigid translation, which is one mode.
    stations : mapping
        ``{name: γ}``, from x towards y. Each has the coordinates ``name.z``, ``name.rx`` and ``name.ry``.
    spin : float

    Examples
    --------
    >>> ring = ring_modes_out_of_plane(
    ...     radius=1, mass=2 * np.pi, EI=1, GJ=1 / 1.3, spin=1, harmonics=[2], stations={"a": 0}
    ... )
    >>> ring.frequencies.round(4)
    array([3.2852, 3.2852])
    """
    radius, mass, EI, GJ = _positive(radius=radius, mass=mass, EI=EI, GJ=GJ)
    n, phase = _waves(harmonics, 0)
    twist = -(n**2) * (EI + GJ) / (EI + n**2 * GJ) / radius

    def at(angle: float) -> list[np.ndarray]:
        z, radial = np.sin(n * angle + phase), n / radius * np.cos(n * angle + phase)
        cos, sin = np.cos(angle), np.sin(angle)
        return [z, radial * cos - twist * z * sin, radial * sin + twist * z * cos]

    names, shapes = _sampled(stations, ("z", "rx", "ry"), at)
    elastic = 2 * np.pi * EI / (mass * radius**3) * n**2 * (n**2 - 1) ** 2 / (n**2 + EI / GJ)
    frequencies = np.sqrt(elastic + (n * as_scalar("spin", spin)) ** 2)
    return Modes(frequencies, shapes / np.sqrt(np.where(n, mass / 2, mass)), names=names)


@checked_keywords
def ring_modes_in_plane(
    *,
    radius: float,
    mass: float,
    EI: float,
    harmonics: Sequence[int],
    stations: Mapping[str, float],
    spin: float = 0.0,
) -> Modes:
    """Return the in-plane bending modes of a thin, inextensible ring that spins about z, in its own axes.

    Each harmonic n gives two modes, whose tangential motion is sin nγ and then cos nγ, with
    ω² = (2π EI / (mass radius³) · n² (n² − 1)² + n² (n² − 3) spin²) / (n² + 1). Their gyroscopic
    coupling 2Δ, with Δ = 2 n spin / (n² + 1), splits the pair into √(ω² + Δ²) ± Δ.

    Parameters
    ----------
    radius, mass : float
        The mass is that of the whole ring.
    EI : float
        Stiffness in bending within the plane.
    harmonics : sequence of int
        From 2.
    stations : mapping
        ``{name: γ}``, from x towards y. Each has the coordinates ``name.x``, ``name.y`` and ``name.rz``.
    spin : float

    Examples
    --------
    >>> ring_modes_in_plane(radius=1, mass=1, EI=1, spin=1, harmonics=[2], stations={"a": 0}).gyroscopic
    array([[ 0. ,  1.6],
           [-1.6,  0. ]])
    """
    radius, mass, EI = _positive(radius=radius, mass=mass, EI=EI)
    spin = as_scalar("spin", spin)
    n, phase = _waves(harmonics, 2)

    def at(angle: float) -> list[np.ndarray]:
        along, outward = np.sin(n * angle + phase), -n * np.cos(n * angle + phase)
        cos, sin = np.cos(angle), np.sin(angle)
        return [outward * cos - along * sin, outward * sin + along * cos, (1 - n**2) * along / radius]

    names, shapes = _sampled(stations, ("x", "y", "rz"), at)
    elastic = 2 * np.pi * EI / (mass * radius**3) * n**2 * (n**2 - 1) ** 2
    coupling = np.diag(np.where(phase, 0, 4 * n * spin / (n**2 + 1))[:-1], 1)
    return Modes(
        np.sqrt((elastic + n**2 * (n**2 - 3) * spin**2) / (n**2 + 1)),
        shapes / np.sqrt(mass * (n**2 + 1) / 2),
        names=names,
        gyroscopic=coupling - coupling.T if spin else None,
    )


def _positive(**values: float) -> list[float]:
    numbers = [as_scalar(name, value) for name, value in values.items()]
    for name, number in zip(values, numbers, strict=True):
        require_positive(name, number)
    return numbers


def _waves(harmonics: Sequence[int], lowest: int) -> np.ndarray:
    """Return the harmonic and the phase of each mode: a sine and a cosine for each harmonic."""
    numbers = [as_integer("A harmonic", n, lowest) for n in harmonics] if np.iterable(harmonics) else []
    if not numbers or len(set(numbers)) < len(numbers):
        raise ParameterError(f"harmonics must list different numbers, such as [2, 3], not {harmonics!r}.")
    return np.array([(n, phase) for n in numbers for phase in (0, np.pi / 2) if n or phase]).T


def _sampled(
    stations: Mapping[str, float], components: Sequence[str], at: Callable[[float], list[np.ndarray]]
) -> tuple[list[str], np.ndarray]:
    if not isinstance(stations, Mapping) or not stations:
        raise ParameterError(f"stations must be {{name: place}}, with at least one, not {stations!r}.")
    names = [f"{name}.{component}" for name in stations for component in components]
    return names, np.vstack([at(as_scalar(f"Station {name!r}", place)) for name, place in stations.items()])
