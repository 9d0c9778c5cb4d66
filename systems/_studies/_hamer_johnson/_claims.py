"""What the paper says of its runs, in words."""

from itertools import product

import numpy as np

from ....core import Array
from ....design import closed_loop
from ..._hamer_johnson._data import STEP
from ..._hamer_johnson._laws import design_model, table_law
from .._report import Checks
from ._runs import Response, Responses


def check_claims(checks: Checks, responses: Responses) -> None:
    pitch, zero = (
        {name: runs[kind] for name, runs in responses.items() if kind in runs} for kind in ("pitch", "zero")
    )
    _decoupling(checks, pitch)
    _removed_actuators(checks, pitch, zero)
    _model_errors(checks, pitch, responses)
    _moved_actuators(checks, pitch, zero)
    _larger_models(checks, pitch, zero)


def _measured(
    checks: Checks,
    quantity: str,
    where: str,
    claimed: str,
    found: Array,
    holds: object,
    wanted: Array,
    rounding: float = 0,
) -> None:
    """Add a loose claim of the paper. Its evidence must also be the independent value, which is `wanted`.

    That is to 1 %, or to the `rounding` of a value that is known to fewer digits.
    """
    agrees = np.allclose(found, wanted, rtol=0 if rounding else 0.01, atol=rounding)
    checks.claim(quantity, where, claimed, found, holds=holds and agrees)


def _decoupling(checks: Checks, pitch: dict[str, Response]) -> None:
    for figure, still, claimed in (
        ("2", [1, 2, 3], "moves no mode"),
        ("8ab", [1, 3], "moves only A2"),
        ("15ab", [1, 3, 5], "moves only A2 and A4"),
    ):
        stray = pitch[figure].peak[still].max()
        checks.claim(
            f"Fig. {figure}: other modes in a pitch command (m)",
            f"Fig. {figure}",
            claimed,
            stray,
            holds=stray < 1e-12,
        )


def _removed_actuators(checks: Checks, pitch: dict[str, Response], zero: dict[str, Response]) -> None:
    ringing = pitch["4a"].left_after(2500)[[0, 2]]
    checks.claim(
        "without actuator 3: A1, A3 after 2500 s (m)",
        "Fig. 4a",
        "keep ringing",
        ringing,
        holds=ringing.min() > STEP / 10,
    )
    retuned = pitch["4bc"], zero["4bc"]
    left = max(each.left_after(100).max() for each in retuned)
    share = left / max(each.peak.max() for each in retuned)
    checks.claim(
        "retuned: share of the peak left at 100 s",
        "Fig. 4bc",
        "essentially damped out (taken as under 0.2)",
        share,
        holds=share < 0.2,
    )
    checks.independent(
        "retuned: time to die out (s)", "Fig. 4bc", 194, max(each.dies_out() for each in retuned), rtol=0.01
    )

    coupling = [pitch[figure].peak[1] for figure in ("5bc", "4bc")]
    checks.claim(
        "peak A1, Figs. 5b and 4b (m)", "Fig. 5b", "less coupling", coupling, holds=coupling[0] < coupling[1]
    )
    left = zero["5bc"].left_after(400).max()
    _measured(
        checks,
        "zero command: amplitude left at 400 s (m)",
        "Fig. 5c",
        "needs over 400 s",
        left,
        left > 0.05 * STEP,
        0.0056,
    )
    rise = 100 * (zero["6de"].peak[1] / zero["6bc"].peak[1] - 1)
    _measured(
        checks,
        "rise of peak A1 from Fig. 6c to 6e (%)",
        "Fig. 6e",
        "20 % (taken as 15 to 25)",
        rise,
        abs(rise - 20) < 5,
        23,
        0.5,
    )


def _model_errors(checks: Checks, pitch: dict[str, Response], responses: Responses) -> None:
    change = 100 * np.abs(pitch["8cd"].peak[[0, 2]] / pitch["8ab"].peak[[0, 2]] - 1)
    quantity, claimed = "errors of B4: change of peak θ and A2 (%)", "negligible (taken as under 10)"
    _measured(checks, quantity, "Fig. 8c", claimed, change, change.max() < 10, [3, 6], 0.5)
    ends = [np.abs(responses[name]["combined"].position[-1] - [STEP, 0, 0, 0]).max() for name in ("8e", "8f")]
    checks.claim(
        "combined commands on B4: final error",
        "Fig. 8ef",
        "adequate control",
        ends,
        holds=max(ends) < STEP / 100,
    )

    plant = design_model("B2", 3)
    errors = np.array(list(product((0.8, 0.9, 1.1, 1.2), repeat=8))).reshape(-1, 4, 2)
    loops = np.tile(plant.A, (len(errors), 1, 1))
    loops[:, 4:] += (errors * plant.B[4:]) @ table_law("F2").feedback
    checks.differs(
        "unstable loops among all 65,536 patterns of 10 and 20 % errors in B (%)",
        "Fig. 8",
        "errors matter little",
        100 * np.mean(np.linalg.eigvals(loops).real.max(axis=1) > 0),
        expected=100 * 7 / 3000,
        atol=100 * 2 * np.sqrt(7) / 3000,
        reason="Nearly all patterns are harmless, but not all. The independent calculation found 7 in 3000 "
        "random ones; the tolerance is twice its standard error.",
    )


def _moved_actuators(checks: Checks, pitch: dict[str, Response], zero: dict[str, Response]) -> None:
    ratio = pitch["12bc"].peak_force.max() / pitch["8ab"].peak_force.max()
    _measured(
        checks, "pitch force, Fig. 12b over 8a", "Fig. 12b", "about 3 times", ratio, round(ratio) == 3, 2.90
    )
    share = pitch["12bc"].left_after(200).max() / pitch["12bc"].peak[1:].max()
    checks.claim(
        "ratio method: share of the peak left at 200 s",
        "Fig. 12b",
        "damped out (taken as under 0.2)",
        share,
        holds=share < 0.2,
    )
    checks.independent(
        "ratio method: time to die out (s)", "Fig. 12b", 263, pitch["12bc"].dies_out(), rtol=0.01
    )

    ratio = pitch["13ab"].force[0, 1] / pitch["13cd"].force[0, 1]
    _measured(
        checks,
        "first pitch force, ratio over alternate method",
        "Fig. 13",
        "3 times",
        ratio,
        round(ratio) == 3,
        2.88,
    )
    ratios = zero["13ab"].force[0] / zero["13cd"].force[0]
    holds = np.allclose(ratios, 1 / 3, rtol=0.2)
    _measured(
        checks,
        "first forces of the zero command, likewise",
        "Fig. 13",
        "one third (taken as within 20 %)",
        ratios,
        holds,
        [0.37, 0.28],
        0.005,
    )
    time = pitch["13ab"].dies_out()
    _measured(
        checks, "moved actuator: time to die out (s)", "Fig. 13a", "well over 300 s", time, time > 300, 454
    )


def _first_force_rate(name: str, modes: int) -> float:
    """Return the largest rate of force as a zero command starts, with no integration: F (A + B F) x."""
    law, start = table_law(name), np.repeat([STEP, 0], modes + 1)
    return np.abs(law.feedback @ closed_loop(design_model("B2", modes), law).A @ start).max()


def _larger_models(checks: Checks, pitch: dict[str, Response], zero: dict[str, Response]) -> None:
    six, four = zero["15ab"], zero["8ab"]
    ratio = six.peak_force.max() / four.peak_force.max()
    _measured(
        checks,
        "zero-command force, six coordinates over four",
        "Fig. 15",
        "over twice",
        ratio,
        ratio > 2,
        2.34,
    )
    quick, slow = (
        np.abs(np.gradient(each.force, each.t, axis=0, edge_order=2)).max() for each in (six, four)
    )
    checks.differs(
        "zero-command rate of force, likewise",
        "Fig. 15",
        "about 3 times",
        quick / slow,
        expected=_first_force_rate("F8", 5) / _first_force_rate("F2", 3),
        rtol=0.001,
        reason="Both rates peak at the start, in the ratio 4.05. The paper does not give its measure.",
    )
    ratio = np.abs(pitch["16bc"].force[0]).max() / np.abs(pitch["15ab"].force[0]).max()
    holds = 1 <= round(np.log10(ratio)) <= 2
    _measured(
        checks,
        "first pitch force, three actuators over two",
        "Fig. 16",
        "1 to 2 orders more",
        ratio,
        holds,
        136,
    )
    ratio = zero["16bc"].peak_force.max() / six.peak_force.max()
    _measured(
        checks,
        "zero-command force, likewise",
        "Fig. 16",
        "about the same (taken as within 20 %)",
        ratio,
        abs(ratio - 1) < 0.2,
        11.0 / 9.75,
    )
