"""The past of delayed signals, as Chebyshev pieces, and the jumps that are on their way through delays.

A piece is its start, its length, then POINTS coefficients for each channel. It holds until the next starts.
"""

from __future__ import annotations

from .._codes import CHANNEL, LAG, LAST_PIECE, POINTS, TAP_WIDTH
from ._basics import Pointer, Work, all_finite, call_model, copy, native, offset, slack


@native
def chebyshev(coefficients: Pointer, position: float) -> float:
    """Return the series at a position from 0 to 1."""
    z = 2 * position - 1
    later = last = 0.0
    for k in range(POINTS - 1, 0, -1):
        later, last = coefficients[k] + 2 * z * later - last, later
    return coefficients[0] + z * later - last


@native
def _piece(s: Work, number: int) -> Pointer:
    return offset(s.pieces, (number & (s.piece_room - 1)) * (2 + POINTS * s.channels))


@native
def _look_back(s: Work, t: float) -> None:
    last = s.first_piece + s.piece_count - 1
    for j in range(s.taps):
        tap = offset(s.tap_table, TAP_WIDTH * j)
        then = t - tap[LAG]
        if s.tentative and then > s.history_end:
            piece = s.draft
        elif s.piece_count:
            number = min(max(int(tap[LAST_PIECE]), s.first_piece), last)
            while number < last and _piece(s, number + 1)[0] <= then:
                number += 1
            while number > s.first_piece and _piece(s, number)[0] > then:
                number -= 1
            tap[LAST_PIECE] = number
            piece = _piece(s, number)
        else:
            continue
        position = min(max((then - piece[0]) / piece[1], 0.0), 1.0)
        s.memory[s.held + j] = chebyshev(offset(piece, 2 + POINTS * int(tap[CHANNEL])), position)


@native
def enter(s: Work, t: float) -> float:
    """Set the delayed signals for a time, and return that time as blocks are to see it."""
    t = min(max(t, s.early), s.late)
    if s.taps:
        _look_back(s, t)
    return t


@native
def evaluate(s: Work, function: int, t: float, x: Pointer, out: Pointer) -> None:
    call_model(function, enter(s, t), x, s.memory, out)


@native
def rates(s: Work, t: float, x: Pointer, out: Pointer) -> None:
    """Evaluate the derivative with each switch kept on its present branch, so that a step stays smooth."""
    evaluate(s, s.rhs, t, x, out)
    s.evaluations += 1
    if s.branch_count and not all_finite(out, s.n):  # the branch does not reach this far, as with sqrt(x)
        branches = offset(s.memory, s.branch_at)
        copy(branches, s.kept_branches, s.branch_count)
        evaluate(s, s.branches, t, x, branches)
        evaluate(s, s.rhs, t, x, out)
        copy(s.kept_branches, branches, s.branch_count)


@native
def remember(s: Work, start: float, length: float, end: float) -> None:
    """Add the fitted channels as a piece, and forget what no delay can reach."""
    piece = _piece(s, s.first_piece + s.piece_count)
    piece[0], piece[1] = start, length
    copy(s.fit, offset(piece, 2), POINTS * s.channels)
    s.piece_count += 1
    s.history_end = end
    while s.piece_count > 1 and _piece(s, s.first_piece + 1)[0] < start - s.longest_lag - 4 * slack(start):
        s.first_piece += 1
        s.piece_count -= 1


# `pending` is a binary heap of (time, order). Order 0 is a jump; each further one is a derivative smoother.


@native
def push_pending(s: Work, time: float, order: float) -> None:
    heap, place = s.pending, s.pending_count
    s.pending_count += 1
    while place and heap[2 * ((place - 1) // 2)] > time:
        parent = (place - 1) // 2
        heap[2 * place], heap[2 * place + 1] = heap[2 * parent], heap[2 * parent + 1]
        place = parent
    heap[2 * place], heap[2 * place + 1] = time, order


@native
def pop_pending(s: Work) -> float:
    """Remove the earliest entry and return its order."""
    heap, order, place = s.pending, s.pending[1], 0
    s.pending_count -= 1
    count = s.pending_count
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and heap[2 * child + 2] < heap[2 * child]:
            child += 1
        if heap[2 * child] >= heap[2 * count]:
            break
        heap[2 * place], heap[2 * place + 1] = heap[2 * child], heap[2 * child + 1]
        place = child
    heap[2 * place], heap[2 * place + 1] = heap[2 * count], heap[2 * count + 1]
    return order
