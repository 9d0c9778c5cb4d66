"""Timing, and the rule by which two tools are compared."""

import resource
import statistics
import sys
import time
import tracemalloc
from functools import partial
from itertools import pairwise

import numpy as np

from flexcraft.solvers import simulate

RTOL, ATOL = 1e-8, 1e-10
LADDER = [10 ** (-k / 4) for k in range(16, 57)]


def timed(work):
    """Return the CPU time of a call, and its result."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def median_seconds(work, budget=0.5, least=3):
    """Return the median CPU time of at least three calls, and the last result."""
    times = []
    while len(times) < least or (sum(times) < budget and len(times) < 41):
        seconds, result = timed(work)
        times.append(seconds)
    return statistics.median(times), result


def in_turn(*timers):
    """Return each timer's median over three rounds, after one that warms them up.

    They take turns, so that a change in the machine's pace hits all.
    """
    return np.median([[timer() for timer in timers] for _ in range(4)][1:], axis=0)


def peak_bytes(work):
    """Return the most memory that Python and NumPy held at once for a call."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def peak_megabytes():
    """Return the most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def relative_error(values, exact):
    return np.abs(np.reshape(values, np.shape(exact)) - exact).max() / np.abs(exact).max()


class Ours:
    """A compiled model, timed at the loosest tolerance that is as accurate as a peer."""

    def __init__(self, model, times, signal, exact, **options):
        self.model, self.times, self.signal, self.exact, self.options = model, times, signal, exact, options
        self.errors = {}

    @staticmethod
    def tolerances(rtol):
        return {"rtol": rtol, "atol": rtol * ATOL / RTOL}

    def run(self, rtol):
        options = self.options | self.tolerances(rtol)
        return simulate(self.model, self.times, progress=False, **options)[self.signal]

    def at(self, rtol):
        if rtol not in self.errors:
            self.errors[rtol] = relative_error(self.run(rtol), self.exact)
        return self.errors[rtol]

    def matching(self, error):
        """Return the error and rtol. The next tighter one must match too, to rule out luck."""
        rtol = next((a for a, b in pairwise(LADDER) if max(self.at(a), self.at(b)) <= error), None)
        if rtol is None:
            raise RuntimeError(f"flexcraft does not reach the peer's error of {error:.1e}")
        return self.at(rtol), rtol


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def heading(*columns):
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def ratio(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}".rstrip(".")


COMPARISON = ("Problem", "Peer", "Its time", "Its error", "flexcraft", "Our error", "Times faster")


def compare(problem, peer, settings, ours):
    """Print one row. `settings` maps a name to the timed call and a function that gives its result's error.

    Of the peer's settings, the one that gives the smallest ratio is reported.
    """
    found = []
    for name, (work, error_of) in settings.items():
        seconds, result = timed(work)
        error = error_of(result)
        my_error, rtol = ours.matching(error)
        my_seconds = partial(median_seconds, partial(ours.run, rtol), budget=0)
        rounds = [(seconds, my_seconds()[0])]
        while np.sum(rounds) < 0.7 and len(rounds) < 21:
            rounds.append((timed(work)[0], my_seconds()[0]))
        seconds, mine = np.median(rounds, axis=0)
        found.append((seconds / mine, seconds, mine, name, error, my_error))
    faster, seconds, mine, name, error, my_error = min(found)
    cells = duration(seconds), f"{error:.0e}", duration(mine), f"{my_error:.0e}", ratio(faster)
    row(problem, f"{peer} ({name})", *cells)
