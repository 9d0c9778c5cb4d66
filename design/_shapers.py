"""Input shapers: sums of delayed copies of a command that leave chosen poles unexcited."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..blocks import Shaper
from ..core import (
    Array,
    DesignError,
    Diagram,
    ParameterError,
    as_integer,
    as_real,
    as_scalar,
    checked_keywords,
    require_nonnegative,
    require_positive,
)
from ._plants import as_complex, listed, matrices_of, one_each, visible_parts

_MOST_IMPULSES = 4096
_SAME_POLE = 1e-7
_LARGEST_GAINS = 1e9  # in all, against their sum, which then keeps seven digits


@checked_keywords
def time_delay_filter(poles: Array, *, repeat: Array = 1, delay: float | None = None) -> Shaper:
    """Return the shaper of unit static gain whose zeros cancel the given poles.

    A pair −σ ± jω takes two positive impulses, π/ω apart, in the ratio exp(σπ/ω) : 1. A real pole
    takes a positive and a negative one, a time constant apart. The stages are put in series.

    Parameters
    ----------
    poles : complex or array_like
        Stable or undamped poles. A pole stands for its conjugate too, and one given twice counts once.
    repeat : int or sequence of int
        How often each pole is cancelled. Repeats widen the band of frequencies that is suppressed.
    delay : float, optional
        Put all impulses on multiples of this time. Their number then grows only by one per pole and
        the filter can be shorter, but gains may be negative or large.

    Returns
    -------
    Shaper

    Examples
    --------
    >>> time_delay_filter(2j * np.pi, repeat=2)
    Shaper(delays=[0.0, 0.5, 1.0], gains=[0.25, 0.5, 0.25])
    """
    poles = _as_poles(poles)
    if np.any(slow := np.abs(poles) <= _SAME_POLE * np.abs(poles).max()):
        raise DesignError(
            f"A pole at zero cannot be cancelled: no command would get through. Leave out "
            f"{listed(poles[slow])}, or if that is a true mode, cascade a filter of its own with this one."
        )
    return _filter(poles, repeat, delay)


def _filter(poles: np.ndarray, repeat: Array, delay: float | None) -> Shaper:
    repeats = [as_integer("repeat", count, 1) for count in one_each("repeat", repeat, len(poles), "pole")]
    if delay is not None:
        require_positive("delay", delay := as_scalar("delay", delay))
    stages = []
    for index, pole in enumerate(poles):
        same = np.flatnonzero(np.abs(poles - pole) <= _SAME_POLE * abs(pole))
        if same[0] == index:
            stages += [_stage(pole, delay)] * max(repeats[i] for i in same)
    return cascade(*stages)


def _as_poles(given: Array) -> np.ndarray:
    """Return the poles mirrored into the upper half plane, refusing those that cannot be cancelled."""
    poles = np.atleast_1d(as_complex("poles", given, " For a system, use shaper_for."))
    if poles.ndim != 1 or not poles.size or not np.isfinite(poles).all():
        raise ParameterError(f"poles must be one or more finite complex numbers, not {given!r}.")
    size = np.abs(poles)
    poles = poles.real + 1j * np.where(np.abs(poles.imag) > _SAME_POLE * size, np.abs(poles.imag), 0)
    if np.any(unstable := poles.real > _SAME_POLE * size):
        raise DesignError(
            f"The pole {listed(poles[unstable])} is unstable, and a shaper cannot keep it from growing. "
            "Stabilize the plant by feedback, and shape for the closed-loop poles."
        )
    return poles


def _stage(pole: complex, delay: float | None) -> Shaper:
    if delay is None:
        delay = np.pi / pole.imag if pole.imag else -1 / pole.real
        gains = np.array([1, -np.exp(pole * delay).real])
    else:
        zero = np.exp(pole * delay)
        gains = np.poly([zero, zero.conjugate()] if pole.imag else [zero]).real
    if abs(gains.sum()) < 1e-9:
        raise DesignError(
            f"With delay={delay:g}, cancelling {listed(pole)} also blocks a steady command. "
            "Choose a delay that is not near a whole number of its periods."
        )
    return Shaper(delays=delay * np.arange(len(gains)), gains=gains / gains.sum())


@checked_keywords
def cascade(*shapers: Shaper) -> Shaper:
    """Return the one shaper that equals several in series. Impulses at the same time are merged.

    Parameters
    ----------
    *shapers : Shaper

    Returns
    -------
    Shaper
    """
    delays, gains, steady = np.zeros(1), np.ones(1), 1.0
    for shaper in shapers:
        require_shaper(shaper)
        times = np.add.outer(delays, shaper.delays).ravel()
        order = np.argsort(times)
        firsts = np.flatnonzero(np.diff(times[order], prepend=-np.inf) > 1e-12 * times.max())
        delays = times[order][firsts]
        gains = np.add.reduceat(np.outer(gains, shaper.gains).ravel()[order], firsts)
        if len(delays) > _MOST_IMPULSES:
            raise DesignError(
                f"The shaper would have over {_MOST_IMPULSES} impulses. Cancel fewer poles, "
                "or give time_delay_filter or shaper_for a common delay."
            )
        steady *= math.fsum(np.atleast_1d(shaper.gains))
        if np.abs(gains).sum() > _LARGEST_GAINS * abs(steady) > 0:
            raise DesignError(
                f"The shaper's gains would reach {np.abs(gains).max():.2g}, and rounding error would "
                "spoil their sum and what they cancel. Choose a longer delay, such as a tenth of the slowest "
                "period, or cancel fewer poles."
            )
    return Shaper(delays=delays, gains=gains)


def require_shaper(shaper: Any) -> None:
    """Refuse anything but a Shaper block."""
    if not isinstance(shaper, Shaper):
        raise ParameterError(f"Give a Shaper, such as zv_shaper(1.0), not {type(shaper).__name__}.")


def _pole(frequency: Array, damping_ratio: Array) -> Array:
    require_nonnegative("frequency", frequency)
    if np.any(damping_ratio < 0):
        raise DesignError("A negative damping_ratio is an unstable pole. Stabilize it by feedback first.")
    if np.any(damping_ratio >= 1):
        raise DesignError("With a damping_ratio of 1 or more there is no vibration. Give one below 1.")
    return frequency * (-damping_ratio + 1j * np.sqrt(1 - damping_ratio**2))


def _one_pole(frequency: float, damping_ratio: float) -> complex:
    require_positive("frequency", frequency := as_scalar("frequency", frequency))
    return _pole(frequency, as_scalar("damping_ratio", damping_ratio))


@checked_keywords
def zv_shaper(frequency: float, damping_ratio: float = 0.0) -> Shaper:
    """Return the zero-vibration shaper: two impulses, half a period apart.

    Parameters
    ----------
    frequency : float
        The undamped natural frequency, in rad/s.
    damping_ratio : float

    Returns
    -------
    Shaper
    """
    return time_delay_filter(_one_pole(frequency, damping_ratio))


@checked_keywords
def zvd_shaper(frequency: float, damping_ratio: float = 0.0) -> Shaper:
    """Return the shaper whose vibration and its slope with frequency are zero: three impulses, one period.

    Parameters
    ----------
    frequency : float
        The undamped natural frequency, in rad/s.
    damping_ratio : float

    Returns
    -------
    Shaper
    """
    return time_delay_filter(_one_pole(frequency, damping_ratio), repeat=2)


@checked_keywords
def ei_shaper(frequency: float, damping_ratio: float = 0.0, *, tolerance: float = 0.05) -> Shaper:
    """Return the extra-insensitive shaper: three impulses, and a wider band than ZVD at about its length.

    The residual vibration has a hump of height `tolerance` at the frequency, and a zero on each side.

    Parameters
    ----------
    frequency : float
        The undamped natural frequency, in rad/s.
    damping_ratio : float
    tolerance : float
        The vibration allowed, as a fraction of the unshaped one.

    Returns
    -------
    Shaper
    """
    from scipy.optimize import root

    pole = _one_pole(frequency, damping_ratio)
    tolerance = as_scalar("tolerance", tolerance)
    if not 0 < tolerance < 1:
        raise ParameterError(f"tolerance must lie between 0 and 1, not {tolerance}.")

    def misfit(unknowns: np.ndarray, unit_pole: complex) -> list[float]:
        first, last, middle, end, low, high = unknowns
        gains, ages = np.array([first, 1 - first - last, last]), np.array([end, end - middle, 0])
        below, hump, above = np.exp(np.outer([low, 1, high], unit_pole * ages)) @ gains
        slope = (unit_pole * ages * np.exp(unit_pole * ages)) @ gains
        level = [abs(hump) - tolerance, (slope * hump.conjugate()).real / tolerance]
        return [below.real, below.imag, above.real, above.imag, *level]

    # Only the undamped shaper has a closed form. Follow it as the damping rises.
    outer, spread = (1 + tolerance) / 4, np.arccos((1 - tolerance) / (1 + tolerance)) / np.pi
    unknowns = np.array([outer, outer, np.pi, 2 * np.pi, 1 - spread, 1 + spread])
    for damping in np.linspace(0, damping_ratio, 1 + int(np.ceil(damping_ratio / 0.005)))[1:]:
        found = root(misfit, unknowns, args=(_pole(1.0, damping),), tol=1e-13)
        unknowns = found.x
        first, last, middle, end, low, high = unknowns
        ordered = first > 0 and 0 < last < 1 - first and 0 < middle < end and low < 1 < high
        if not (ordered and np.abs(found.fun).max() < 1e-10):
            raise DesignError(
                f"No extra-insensitive shaper of tolerance {tolerance:g} was found above a damping ratio "
                f"of {damping:.2f}. Lower the tolerance, or use zvd_shaper."
            )
    first, last, middle, end = unknowns[:4]
    return Shaper(delays=np.array([0, middle, end]) / abs(pole), gains=[first, 1 - first - last, last])


@checked_keywords
def residual_vibration(shaper: Shaper, frequency: Array, damping_ratio: Array = 0.0) -> Array:
    """Return a mode's amplitude after the last impulse, over that from one unit impulse at that time.

    Over a range of frequencies this is the shaper's sensitivity curve.

    Parameters
    ----------
    shaper : Shaper
    frequency, damping_ratio : float or array_like
        The mode's undamped natural frequency in rad/s, and its damping. They are broadcast together.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> residual_vibration(zv_shaper(1.0), [0.9, 1.0, 2.0]).round(3)
    array([0.156, 0.   , 1.   ])
    """
    require_shaper(shaper)
    frequency, damping_ratio = as_real("frequency", frequency), as_real("damping_ratio", damping_ratio)
    try:
        np.broadcast(frequency, damping_ratio)
    except ValueError:
        raise ParameterError("frequency and damping_ratio must have shapes that broadcast.") from None
    ages = np.max(shaper.delays) - np.atleast_1d(shaper.delays)
    ringing = np.exp(np.multiply.outer(_pole(frequency, damping_ratio), ages))
    return np.abs(ringing @ np.atleast_1d(shaper.gains))


@checked_keywords
def shaper_for(
    plant: Any,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    *,
    modes: int | None = None,
    band: Array = None,
    repeat: int = 1,
    delay: float | None = None,
) -> Shaper:
    """Return the time-delay filter for the oscillations that a plant's inputs excite in its outputs.

    Real poles, and modes that the inputs cannot reach or the outputs do not show, are left alone.

    Parameters
    ----------
    plant : python-control system, Diagram or flattened model
        Continuous or sampled. In a sampled one, a mode above the Nyquist frequency is seen as its alias.
    inputs, outputs : sequence of str
        For a diagram or model, the ports between which it is linearized at its initial state.
    modes : int, optional
        Cancel only this many distinct modes, the lowest in the band.
    band : (float, float), optional
        Cancel only modes with a natural frequency in this range, in rad/s.
    repeat, delay
        As in `time_delay_filter`.

    Returns
    -------
    Shaper
    """
    if inputs is not None and outputs is not None:
        from ..solvers import linearize

        plant = linearize(plant, inputs, outputs)
    elif inputs is not None or outputs is not None or isinstance(plant, Diagram):
        raise ParameterError('A diagram needs both its ports, as in shaper_for(craft, ["a.u"], ["b.y"]).')
    poles = _visible_poles(plant)
    if np.any(poles.real > _SAME_POLE * np.abs(poles)):
        _as_poles(poles)
    poles = poles[poles.imag > 1e-4 * np.abs(poles)]  # rounding gives a double real pole a slight frequency
    poles = poles[np.argsort(np.abs(poles))]
    poles = poles[np.abs(np.diff(poles, prepend=0)) > _SAME_POLE * np.abs(poles)]
    low, high = (0, np.inf) if band is None else _as_band(band)
    chosen = poles[(low <= np.abs(poles)) & (np.abs(poles) <= high)]
    wanted = max(len(chosen), 1) if modes is None else as_integer("modes", modes, 1)
    if len(chosen) < wanted:
        raise DesignError(
            f"The inputs excite {len(chosen)} oscillating modes{'' if band is None else ' in the band'} "
            f"that the outputs show, and {wanted} or more are needed. All of them: {listed(poles) or 'none'}."
        )
    return _filter(chosen[:wanted], repeat, delay)


def _visible_poles(plant: Any) -> np.ndarray:
    """Return the poles that link inputs to outputs, but for rigid ones. A sampled one is log(z) / period."""
    period = getattr(plant, "dt", None)
    if period is True:
        raise DesignError("plant is sampled, but does not state its period. Give it one with dt=.")
    if period:
        import control

        plant = type(plant)(plant, dt=0) if isinstance(plant, control.LTI) else plant
    roots = np.concatenate(
        [[], *(part.roots for part in visible_parts(matrices_of("plant", plant), period or 0))]
    )
    roots = roots[roots != bool(period)]
    if not period:
        return roots
    return np.log(roots[(np.abs(roots.imag) > 1e-7 * np.abs(roots - 1)) | (np.abs(roots) > 1)] + 0j) / period


def _as_band(band: Array) -> np.ndarray:
    edges = as_real("band", band, infinite=True)
    if edges.shape != (2,) or edges[0] > edges[1]:
        raise ParameterError(f"band must be (lowest, highest) in rad/s, not {band!r}.")
    return edges
