"""Advance up to CASES runs of one model side by side, each with its own steps.

Only the stages of DOP853's plain steps are shared: their derivatives are worked out for all the runs at
once, one in each lane of a vector. All else is each run's own, so it gives the bits that it does alone.

`pack` has each run's address (0 for none) and then its status. The vectors follow: the times, the states,
the derivatives and the memory.
"""

from __future__ import annotations

import math

from .._codes import CASES, STAGES, Method, Phase, Status
from ._basics import Pointer, Work, all_finite, call_model, native, offset, workspace_at
from ._driver import needs, take_turn
from ._explicit import stage_point
from ._stepping import choose_end, is_read

_OWN_TURNS = 16  # that a run may take before the others go on without it
_PLAIN_STAGES = 13


@native
def _wants_plain_step(s: Work) -> bool:
    return s.phase == Phase.STEP and s.method == Method.DOP853 and s.aim == math.inf


@native
def _work_out_stages(pack: Pointer, sharing: int, function: int, n: int, stages: int) -> None:
    inputs = offset(pack, 2 * CASES)
    outputs, memory = offset(inputs, CASES * (1 + n)), offset(inputs, CASES * (1 + 2 * n))
    for row in range(1, stages):
        for lane in range(CASES):
            if sharing >> lane & 1:
                s = workspace_at(int(pack[lane]))
                inputs[lane], trial = min(max(stage_point(s, row, s.trial), s.early), s.late), s.trial
                for i in range(n):
                    inputs[CASES * (1 + i) + lane] = trial[i]
        call_model(function, 0.0, inputs, memory, outputs)
        for lane in range(CASES):
            if sharing >> lane & 1:
                s = workspace_at(int(pack[lane]))
                k = offset(s.k, row * s.stride)
                for i in range(n):
                    k[i] = outputs[CASES * i + lane]


@native
def advance_together(pack: Pointer, function: int, n: int, rounds: int) -> None:
    """Go on until some run has a status other than PAUSED, or the rounds are used up."""
    statuses, memory = offset(pack, CASES), offset(pack, CASES * (3 + 2 * n))
    for _ in range(rounds):
        sharing, stages, going = 0, _PLAIN_STAGES, True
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
        for lane in range(CASES):
            if sharing >> lane & 1:
                s = workspace_at(int(pack[lane]))
                choose_end(s)
                stages = STAGES if is_read(s) else stages
                for i in range(s.memory_size):
                    memory[CASES * i + lane] = s.memory[i]
        _work_out_stages(pack, sharing, function, n, stages if sharing else 0)
        for lane in range(CASES):
            if sharing >> lane & 1:
                s = workspace_at(int(pack[lane]))
                # A run has its own way with a derivative that is not finite, so it then starts the step anew.
                s.ready_stages = stages if all_finite(s.k, stages * s.stride) else 1
