"""A diagram with sampled blocks as one discrete system over their common period."""

import numpy as np

from ._slopes import Slopes


def discretized(slopes: Slopes, first: int = 0) -> tuple[np.ndarray, list[str]]:
    """Return [[A, B], [C, D]] and the names of its states, for a period that starts at one of the ticks.

    The state is taken just before that tick, and the outputs just after it. The inputs are held.
    """
    from scipy.linalg import expm

    n, size = len(slopes.states), len(slopes.states) + len(slopes.sampled)
    width = size + slopes.inputs
    flow = np.vstack([slopes.rates, np.zeros((width - n, width))])
    gaps = np.diff([time for time, _ in slopes.ticks], append=slopes.period)
    advances: dict[float, np.ndarray] = {}
    now = np.eye(width)
    for k in np.roll(np.arange(len(gaps)), -first):
        now[n:size] = slopes.ticks[k][1] @ now
        if k == first:
            outputs = slopes.outputs @ now
        if (gap := round(gaps[k] / slopes.period, 13)) not in advances:
            advances[gap] = expm(flow * gaps[k])[:n]
        now[:n] = advances[gap] @ now
    stale = n + np.flatnonzero(slopes.overwritten[first])
    matrix = np.delete(np.delete(np.vstack([now[:size], outputs]), stale, 0), stale, 1)
    return matrix, np.delete(np.array(slopes.states + slopes.sampled, object), stale).tolist()


def exact_break(slopes: Slopes) -> int | None:
    """Return a tick from which one number per period tells all about a broken wire, if there is one.

    That is so if the wire is read at that tick alone, or if it changes at that tick alone.
    """
    n, size = len(slopes.states), len(slopes.states) + len(slopes.sampled)
    reading = {k for k, (_, tick) in enumerate(slopes.ticks) if tick[:, size:].any()}
    if len(reading) <= 1 and not slopes.rates[:, size:].any() and not slopes.outputs[:, size:].any():
        return min(reading, default=0)
    held, unchanged = slopes.outputs[:, n:size], np.eye(size - n, size + slopes.inputs, n)
    writing = {k for k, (_, tick) in enumerate(slopes.ticks) if (held @ (tick - unchanged)).any()}
    return min(writing, default=0) if len(writing) <= 1 and not slopes.outputs[:, :n].any() else None
