"""The ticks of several clocks over their common period."""

import math
from collections.abc import Mapping
from fractions import Fraction

from ...core import Clock, DesignError
from .._compiler._names import listing

_MOST_TICKS = 10_000
_SAME = 1e-12


def schedule(clocks: Mapping[str, Clock]) -> tuple[float, dict[float, frozenset[str]]]:
    """Return the common period, and who ticks when. Time counts from the slowest clock's first tick."""
    if not clocks:
        return 0.0, {}
    slowest = min(clocks.values(), key=lambda clock: (-clock.period, clock.offset))
    ratios = [clock.period / slowest.period for clock in clocks.values()]
    fractions = [Fraction(ratio).limit_denominator(_MOST_TICKS) for ratio in ratios]
    period = slowest.period * math.lcm(*(fraction.numerator for fraction in fractions))
    exact = all(
        abs(fraction - ratio) <= _SAME * ratio for fraction, ratio in zip(fractions, ratios, strict=True)
    )
    if not exact or period / min(clock.period for clock in clocks.values()) > _MOST_TICKS:
        periods = listing((f"{path} ({clock.period:.12g})" for path, clock in clocks.items()), most=8)
        raise DesignError(
            f"The periods of {periods} have no common multiple within {_MOST_TICKS} ticks, so there is no "
            "time-invariant discrete model. Make them multiples of one base period."
        )
    slack, ticks = _SAME * period, []
    for path, clock in clocks.items():
        first = (clock.offset - slowest.offset + slack) % clock.period - slack
        ticks += [(first + k * clock.period, path) for k in range(round(period / clock.period))]
    times: dict[float, frozenset[str]] = {}
    latest = 0.0
    for time, path in sorted(ticks):
        latest = time if time > latest + 2 * slack else latest
        times[latest] = times.get(latest, frozenset()) | {path}
    return period, times
