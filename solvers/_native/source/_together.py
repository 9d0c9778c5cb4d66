"""Advance up to CASES runs of one model side by side, each with its own steps.

Only the stages of DOP853's plain steps are shared: their derivatives are worked out for all the runs at
once, one in each lane of a vector. All else is each run's own, so it gives the bits that it does alone.

`pack` has each run's address (0 for none) and its status. Then come, with the runs' numbers side by
side: the steps (twice), a gap, the times, a stage's state, the start, the derivatives and the memory.
"""

from __future__ import annotations

import math

from .._codes import CASES, LANES, STAGES, Method, Phase, Status
from ._basics import Pointer, Work, all_finite, call_model, native, offset, workspace_at
from ._driver import needs, take_turn
from ._explicit import DOP853, FRACTIONS, TERM_COUNTS, TERM_STAGES, TERM_WEIGHTS
from ._stepping import choose_end, is_read
from ._vectors import add_product, add_scaled, load, store, zeros

_OWN_TURNS = 16  # that a run may take before the others go on without it
_PLAIN_STAGES = 13


@native
def _wants_plain_step(s: Work) -> bool:
    return s.phase == Phase.STEP and s.method == Method.DOP853 and s.aim == math.inf


@native
def _stage_states(pack: Pointer, row: int, size: int) -> None:
    """Combine the derivatives as a run alone does, term by term."""
    steps, states = load(pack, LANES), offset(pack, 3 * LANES)
    start, k = offset(states, size), offset(states, 2 * size)
    for i in range(0, size, 4 * LANES):
        a = b = c = d = zeros()
        for term in range(TERM_COUNTS[DOP853, row]):
            weight, stage = (
                TERM_WEIGHTS[DOP853, row, term],
                offset(k, TERM_STAGES[DOP853, row, term] * size + i),
            )
            a, b = add_scaled(a, weight, load(stage, 0)), add_scaled(b, weight, load(stage, LANES))
            c, d = (
                add_scaled(c, weight, load(stage, 2 * LANES)),
                add_scaled(d, weight, load(stage, 3 * LANES)),
            )
        store(states, i, add_product(load(start, i), steps, a))
        store(states, i + LANES, add_product(load(start, i + LANES), steps, b))
        store(states, i + 2 * LANES, add_product(load(start, i + 2 * LANES), steps, c))
        store(states, i + 3 * LANES, add_product(load(start, i + 3 * LANES), steps, d))


@native
def _share_stages(pack: Pointer, sharing: int, function: int, size: int) -> None:
    """Work out the stages of the runs whose bits are set in `sharing`."""
    times, start = offset(pack, 3 * LANES - CASES), offset(pack, 3 * LANES + size)
    k, memory, stages = offset(start, size), offset(start, (1 + STAGES) * size), _PLAIN_STAGES
    for lane in range(CASES):
        if sharing >> lane & 1:
            s = workspace_at(int(pack[lane]))
            pack[LANES + lane] = pack[LANES + CASES + lane] = choose_end(s)
            stages = STAGES if is_read(s) else stages
            for i in range(s.n):
                start[CASES * i + lane], k[CASES * i + lane] = s.x[i], s.k[i]
            for i in range(s.memory_size):
                memory[CASES * i + lane] = s.memory[i]
    for row in range(1, stages):
        for lane in range(CASES):
            if sharing >> lane & 1:
                s = workspace_at(int(pack[lane]))
                times[lane] = min(max(s.t + FRACTIONS[DOP853, row] * (s.t_new - s.t), s.early), s.late)
        _stage_states(pack, row, size)
        call_model(function, 0.0, times, memory, offset(k, row * size))
    for lane in range(CASES):
        if sharing >> lane & 1:
            s = workspace_at(int(pack[lane]))
            own, stride = s.k, s.stride
            for i in range(stride, stages * stride, 4):
                at = CASES * i + lane
                own[i], own[i + 1] = k[at], k[at + CASES]
                own[i + 2], own[i + 3] = k[at + 2 * CASES], k[at + 3 * CASES]
            # A run has its own way with a derivative that is not finite, so it then starts the step anew.
            s.ready_stages = stages if not s.branch_count or all_finite(own, stages * stride) else 1


@native
def advance_together(pack: Pointer, function: int, size: int, rounds: int) -> None:
    """Go on until a run needs Python or ends, or the rounds are used up. `size` is CASES strides."""
    statuses = offset(pack, CASES)
    for _ in range(rounds):
        sharing, going = 0, True
        for lane in range(CASES):
            if not pack[lane]:
                continue
            s = workspace_at(int(pack[lane]))
            for _ in range(_OWN_TURNS):
                status = needs(s)
                if status == Status.PAUSED and _wants_plain_step(s) and not s.ready_stages:
                    sharing |= 1 << lane
                    break
                statuses[lane] = take_turn(s) if status == Status.PAUSED else status
                if statuses[lane]:
                    going = False
                    break
        if not going:
            return
        if sharing:
            _share_stages(pack, sharing, function, size)
