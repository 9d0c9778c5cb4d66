"""Check even output times against the motion between them."""

import math
from typing import NamedTuple

import numpy as np

from .._compiler._slots import Slot, SlotKind
from .._native._codes import Method
from ._session import Session

_PER_CYCLE = 20
_FEW_STEPS = 250  # explicit steps, in which no motion is too fast for a thousand times


class Misses(NamedTuple):
    """By state: how far each spot check lies from the line between rows, and how much spots and rows vary."""

    off: np.ndarray
    spread: np.ndarray
    shown: np.ndarray


def _misses(session: Session, rows: np.ndarray) -> Misses:
    """Return those of the states that vary by more than their tolerance. Others get infinite spread."""
    w, equations = session.w, session.equations
    times, spots = session.arrays["spot_times"][: w.next_spot], session.arrays["spots"][: w.next_spot, : w.n]
    after = np.minimum(np.searchsorted(rows[:, 0], times), len(rows) - 1)
    left, right = rows[after - 1, : 2 + w.n], rows[after, : 2 + w.n]
    part = (times - left[:, 0]) / (right[:, 0] - left[:, 0])
    lines = left[:, 2:] + part[:, None] * (right - left)[:, 2:]
    starts = [equations.places[Slot(SlotKind.STATE, *key)].start for key in equations.states]
    own = sum(equations.signals[key].size for key in equations.states)

    def by_state(squares: np.ndarray) -> np.ndarray:
        return np.sqrt(np.add.reduceat(squares[..., :own], np.minimum(starts, own - 1), axis=-1))

    middle = spots.mean(axis=0)
    spread = by_state(((spots - middle) ** 2).mean(axis=0))
    blur = by_state((1000 * (session.arrays["atols"][: w.n] + w.rtol * np.abs(middle))) ** 2)
    shown = by_state(((left[:, 2:] - middle) ** 2).mean(axis=0))
    return Misses(by_state((spots - lines) ** 2), np.where(spread > blur, spread, np.inf), shown)


def _for_sources(session: Session) -> float:
    return session.fastest_source * (session.w.t - session.w.start) / (2 * math.pi)


def aliasing(session: Session, rows: np.ndarray) -> str | None:
    """Return a warning if the output times give a false picture of a state or a source."""
    w, count, what = session.w, len(session.span.times), None
    if 2 * _for_sources(session) >= (count - 1) * (w.t - w.start) / (w.end - w.start) > 0:
        what = f"a source at {session.fastest_source / (2 * math.pi):.4g} cycles per unit of time"
    elif w.n and w.next_spot > 10 and (w.steps > _FEW_STEPS or w.method > Method.RK4):
        off, spread, shown = _misses(session, rows)
        lost = np.count_nonzero(off > 0.5 * spread, axis=0) > len(off) / 2
        if lost.any() and any(interface.randoms for interface in session.case.interfaces.values()):
            lost &= shown < spread / 2  # sparse samples of noise are still a fair sample
        if lost.any():
            what = ".".join(session.equations.states[int(np.argmax(lost))])
    return what and (
        f"The {count:,} even output times are too few for {what}, so plots and averages of the results "
        "may mislead. Pass resolve=True, or give t as an array of times."
    )


def resolving_count(session: Session, rows: np.ndarray) -> int | None:
    """Return a larger number of even times, if lines between the present ones do not follow the motion."""
    w, count = session.w, len(session.span.times) - 1
    ticks = (w.end - w.start) / session.longest_step if w.clocks else 0
    wanted = max(_PER_CYCLE * _for_sources(session), ticks)
    if w.n and w.next_spot > 10:
        off, spread, _ = _misses(session, rows)
        # The miss falls with the square of the spacing. A few spots may sit on kinks.
        rough = (np.quantile(off, 0.9, axis=0) / spread).max() / 0.02
        wanted = max(wanted, count * (10 if rough > 20 else 1.3 * math.sqrt(rough)) if rough > 1 else 0)
    return count * math.ceil(wanted / count) + 1 if wanted > count * (1 + 1e-9) else None
