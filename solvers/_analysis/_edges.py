"""The gain, phase and delay at which a scalar loop turns unstable."""

from typing import NamedTuple

import numpy as np

from ._crossings import Crossings, Curve, crossings
from ._delays import approximated
from ._loop import Loop, spectrum_of
from ._scan import Probe, first_unstable
from ._spectrum import Spectrum
from ._system import System, band, resolving

_GAIN_STEPS = np.geomspace(1, 1e6, 21)[1:]
_LONGEST = 40  # ticks, of a delay that is added to a sampled loop


class Edges(NamedTuple):
    """The fields of `Margins`."""

    gain: float = np.inf
    gain_frequency: float = np.nan
    lower_gain: float = 0.0
    lower_gain_frequency: float = np.nan
    phase_degrees: float = np.inf
    phase_frequency: float = np.nan
    delay: float = np.inf


def edges_of(loop: Loop) -> tuple[Edges, Curve | None]:
    """Return a stable loop's margins, and its response if it has one. A sampled loop's delay is estimated."""
    if loop.whole is None:
        return _scanned(loop), None
    L, closed = loop.whole.split()[0], loop.nominal
    found = crossings(L, closed)
    edges = edges_at(found, approximated(L, closed.order or 2), closed.reach)
    if not L.period and abs(found.curve.values[-1] if L.delays else L.matrix[-1, -1]) >= 1:
        edges = edges._replace(delay=0.0)
    return edges, found.curve


def edges_at(found: Crossings, L: System | None = None, reach: float = 0.0) -> Edges:
    """Return the margins at some crossings. Those up to `reach` are checked against the poles of L."""
    limits = sorted(zip(-1 / found.negative.values.real, found.negative.frequencies, strict=True))

    def first(limits: list[tuple[float, float]], onward: float) -> tuple[float, float] | None:
        for k, (gain, frequency) in enumerate(limits):
            following = limits[k + 1][0] if k + 1 < len(limits) else gain * onward
            if L is None or frequency >= reach:  # at infinity, a pole passes through there
                return gain, frequency
            if following != gain and Spectrum(L.closed(np.sqrt(gain * following)).A, L.period).unstable:
                return gain, frequency
        return None

    upper = first([limit for limit in limits if limit[0] >= 1], 4.0) or (np.inf, np.nan)
    lower = first([limit for limit in limits[::-1] if limit[0] < 1], 0.25) or (0, np.nan)
    crossovers, lags = found.unit.frequencies, np.angle(-found.unit.values)
    phase = min(zip(np.degrees(np.abs(lags)), crossovers, strict=True), default=(np.inf, np.nan))
    delay = np.min(np.where(lags < -1e-9, lags + 2 * np.pi, np.abs(lags)) / crossovers, initial=np.inf)
    return Edges(*map(float, (*upper, *lower, *phase, delay)))


def _scanned(loop: Loop) -> Edges:
    """Return the margins from the poles over a period, with a real or a complex factor in the wire."""

    def edge(found: Probe | None, otherwise: float) -> tuple[float, float]:
        return (float(found.value), abs(found.spectrum.worst.imag)) if found else (otherwise, np.nan)

    start = Probe(1.0, loop.nominal)
    upper, lower = (first_unstable(loop.scaled, start, _GAIN_STEPS**way) for way in (1, -1))
    lags = np.linspace(0, 180, 13)[1:]
    turned = first_unstable(
        lambda lag: loop.scaled(np.exp(-1j * np.radians(lag))), Probe(0, loop.nominal), lags
    )
    delay = np.inf
    if turned and (frequency := turned.spectrum.worst.imag):  # a negative one is upset by lead
        delay = np.radians(turned.value * np.sign(frequency)) % (2 * np.pi) / abs(frequency)
    return Edges(*edge(upper, np.inf), *edge(lower, 0.0), *edge(turned, np.inf), float(delay))


def sampled_delay(loop: Loop, estimate: float) -> float:
    """Return the least real delay in the wire that upsets a sampled loop.

    The estimate from the phase overlooks aliases. It stands only where it is many ticks long.
    """
    slopes = loop.slopes
    if not (slopes and slopes.ticks and 0 < estimate < np.inf):
        return estimate
    tick, n = slopes.period / len(slopes.ticks), len(slopes.states)
    longest = min(3 * estimate + slopes.period, _LONGEST * tick)
    fastest = np.abs(np.linalg.eigvals(slopes.rates[:, :n]).imag).max(initial=0)
    delays = np.linspace(0, longest, 1 + int(np.clip(longest * fastest / 2, 8, 40)))[1:]
    found = first_unstable(
        lambda delay: spectrum_of(slopes.closed_late(delay)), Probe(0, loop.nominal), delays
    )
    return float(found.value) if found else max(estimate, longest)


def equivalent_curve(loop: Loop) -> Curve | None:
    """Return the L whose closed loop has the model's poles for every factor in the wire, if there is one.

    That is so where all the signal in the wire passes one sampler, once in a period.
    """
    cut, half, period = loop.scaled(0.0), loop.scaled(0.5), loop.nominal.period
    if not len(cut.roots) == len(half.roots) == len(loop.nominal.roots):
        return None
    poles = np.append(cut.poles[~cut.rigid], loop.nominal.poles[~loop.nominal.rigid])
    frequencies = resolving(poles, *band(poles, period, 30), per_decade=60)
    z = np.exp(1j * frequencies * period)[:, None]
    whole, halved = (
        np.expm1(np.log((z - s.roots) / (z - cut.roots)).sum(axis=1)) for s in (loop.nominal, half)
    )
    linear = np.median(np.abs(2 * halved - whole) / (np.abs(whole) + 1e-6)) < 1e-6
    return Curve(frequencies, whole) if linear else None
