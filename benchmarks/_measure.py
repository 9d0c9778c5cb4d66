"""Timing, and the rule by which two tools are compared."""

import statistics
import time
from functools import partial
from itertools import pairwise

import numpy as np

from flexcraft.solvers import simulate

RTOL, ATOL = 1e-8, 1e-10
LADDER = [10 ** (-k / 4) for k in range(24, 53)]


def median_seconds(work, budget=1.5, least=3):
    """Return the median time of at least three calls, and the last result."""
    times = []
    while len(times) < least or (sum(times) < budget and len(times) < 41):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def medians_in_turn(theirs, ours, budget=4.0):
    """Return both median times. The calls take turns, so that a change in the machine's pace hits both."""
    rounds, began = [], time.perf_counter()
    while len(rounds) < 3 or (time.perf_counter() - began < budget and len(rounds) < 41):
        rounds.append((median_seconds(theirs, 0, least=1)[0], median_seconds(ours, 0, least=3)[0]))
    return np.median(rounds, axis=0)


def relative_error(values, exact):
    return np.abs(np.reshape(values, np.shape(exact)) - exact).max() / np.abs(exact).max()


class Ours:
    """A compiled model, timed at the loosest tolerance that is as accurate as a peer."""

    def __init__(self, model, times, signal, exact, **options):
        self.model, self.times, self.signal, self.exact, self.options = model, times, signal, exact, options
        self.errors, self.seconds = {}, {}

    def run(self, rtol):
        run = simulate(
            self.model, self.times, rtol=rtol, atol=rtol * ATOL / RTOL, progress=False, **self.options
        )
        return run[self.signal]

    def at(self, rtol):
        if rtol not in self.errors:
            self.errors[rtol] = relative_error(self.run(rtol), self.exact)
        return self.errors[rtol]

    def matching(self, error):
        """Return the time, error and rtol. The next tighter one must match too, to rule out luck."""
        rtol = next((a for a, b in pairwise(LADDER) if max(self.at(a), self.at(b)) <= error), None)
        if rtol is None:
            raise RuntimeError(f"flexcraft does not reach the peer's error of {error:.1e}")
        if rtol not in self.seconds:
            self.seconds[rtol] = median_seconds(lambda: self.run(rtol))[0]
        return self.seconds[rtol], self.at(rtol), rtol


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def heading(*columns):
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def verdict(met):
    return "met" if met else "**missed**"


COMPARISON = ("Problem", "Peer", "Its time", "Its error", "flexcraft", "Our error", "Ratio", "Target")


def compare(problem, peer, settings, ours, target):
    """Print one row. `settings` maps a name to the timed call and a function that gives its result's error.

    Of the peer's settings, the one that gives the smallest ratio is reported.
    """
    found = []
    for name, (work, error_of) in settings.items():
        seconds, result = median_seconds(work, least=1, budget=0)
        error = error_of(result)
        found.append((seconds / ours.matching(error)[0], name, work, error))
    closest = [entry for entry in found if entry[0] < 1.5 * min(found)[0]]
    timed = []
    for _, name, work, error in closest:
        _, my_error, rtol = ours.matching(error)
        seconds, mine = medians_in_turn(work, partial(ours.run, rtol))
        timed.append((seconds / mine, seconds, mine, name, error, my_error))
    ratio, seconds, mine, name, error, my_error = min(timed)
    cells = (
        duration(seconds),
        f"{error:.0e}",
        duration(mine),
        f"{my_error:.0e}",
        f"{ratio:,.{int(ratio < 20)}f}×",
    )
    row(problem, f"{peer} ({name})", *cells, f"{target}× {verdict(ratio >= target)}")
