"""The 20° roll in the laboratory, on the nonlinear diagram. Natural control has the paper's q = 1."""

from typing import Any

import numpy as np

from ....solvers import Model, Run, flatten, linearize, simulate
from ..._quinn._craft import scole_laboratory
from ..._quinn._matrices import Matrices
from .._report import Checks
from . import _figures as figures
from . import _printed as printed
from ._measures import SOLVER

# Printed: from 5 s on, R falls by a tenth at each sample, from 0.01 to 0.0005. Assumed: a sample is 0.05 s.
_WEIGHTS = np.maximum(0.01 * 0.9 ** np.arange(30), 0.0005)
_WEIGHT_TIMES = np.r_[0, 5 + 0.05 * np.arange(29)]
_NINETEEN: dict[str, Any] = {
    "actuators": "nineteen",
    "effort_weight": _WEIGHTS,
    "weight_times": _WEIGHT_TIMES,
}
_TIMES = np.linspace(0, 10, 501)
_AT_5, _AT_7 = 250, 350
_WHERE = "Sec. 8.7"


def run(checks: Checks, craft: Matrices) -> Run:
    """Return the roll with 19 actuators under natural control alone, at a steady R."""

    def fly(model: Model, *switched_off: str, times: np.ndarray = _TIMES) -> Run:
        parameters: dict[str, Any] = {name: 0 * model.parameters[name] for name in switched_off}
        return simulate(model, times, parameters=parameters, **SOLVER)

    plate = flatten(scole_laboratory(actuators="plate", feedback=None))
    everywhere = flatten(scole_laboratory(position_weight=1))
    nineteen = flatten(scole_laboratory(**_NINETEEN, position_weight=1))
    runs = {
        "plate, rigid correction": fly(plate),
        "plate": fly(plate, "control.shape.k"),
        "all, natural": fly(everywhere, "control.shape.k"),
        "all, shape": fly(everywhere, "control.law.actuation"),
        "all, natural and shape": fly(everywhere),
        "nineteen, natural and shape": fly(nineteen),
    }
    _at_rest(checks, plate)
    _friction(checks, plate)
    # The energy beats with a period near 20 s, so a shorter mean hides the slow growth.
    energy = fly(everywhere, "control.law.actuation", times=np.linspace(0, 40, 2001))["energy"]
    means = energy[1:].reshape(2, -1).mean(axis=1)
    name = "laboratory, shape control alone: mean energy in 0 to 20 and 20 to 40 s"
    checks.claim(name, _WHERE, "rises slightly", means, holds=means[0] < means[1] < 2 * means[0])
    turn = craft.names.index("hub.rx")
    _claims(checks, runs, turn)
    _lower_effort_weight(checks, nineteen, runs["nineteen, natural and shape"], turn)
    checks.figure("laboratory", lambda figure: figures.laboratory(figure, runs, turn))
    steady = {"control.schedule.values": np.ones_like(nineteen.parameters["control.schedule.values"])}
    steady["control.shape.k"] = 0 * nineteen.parameters["control.shape.k"]
    return simulate(nineteen, _TIMES, parameters=steady, **SOLVER)


def _at_rest(checks: Checks, plate: Model) -> None:
    # The actuators are about to start, so this is no steady point.
    level = linearize(plate, ["spacecraft.plate.torque"], ["spacecraft.plate.rate"], check=False)
    hertz, table = np.sort(level.poles().imag)[-11:] / (2 * np.pi), printed.MASSLESS_CABLE[1:12]
    name, low = "nonlinear diagram at rest: modes {}, Hz".format, [0, 1, 4, 5, 6]
    checks.near(
        name("2, 3, 6, 7, 8"),
        "Table 8.4",
        table[low],
        hertz[low],
        reason="The diagram has the true tension, which is less than that of the table.",
        rtol=[0.02, 0.02, 0.04, 0.04, 0.007],
    )
    checks.independent(name("4, 5"), "Table 8.4", [0.2721] * 2, hertz[2:4], rtol=1e-3)
    checks.near(
        name("9, 10, 11, 14"),
        "Table 8.4",
        table[7:],
        hertz[7:],
        reason="The diagram vibrates about its sag, with all its stress; the table has the straight shape.",
        rtol=0.01,
    )


def _friction(checks: Checks, plate: Model) -> None:
    idle = {name: 0 * plate.parameters[name] for name in ("control.spread.k", "control.shape.k")}
    swing = simulate(
        plate,
        3,
        parameters=idle | {"spacecraft.joint.damping": 5},
        initial={"spacecraft.joint.rate": [0.1, 0.1, 0.1]},
    )
    power = 5 * np.sum(swing["spacecraft.joint.rate"] ** 2, axis=1)
    work, lost = (
        np.diff(swing.t) @ (power[1:] + power[:-1]) / 2,
        -np.diff(swing["spacecraft.ceiling.energy"][[0, -1]])[0],
    )
    checks.independent(
        "free swing: the joint friction's work is the energy lost", "Eq. 2.32", work, lost, rtol=1e-4
    )


def _claims(checks: Checks, runs: dict[str, Run], turn: int) -> None:
    energy = {case: run["energy"] for case, run in runs.items()}
    antenna = {case: np.abs(run["position"][:, turn]) for case, run in runs.items()}

    def claim(name: str, claimed: str, found: Any, holds: Any) -> None:
        checks.claim(f"laboratory, {name}", _WHERE, claimed, found, holds=holds)

    over, plain = (
        np.degrees(runs[case]["position"][_AT_5, 3]) for case in ("plate, rigid correction", "plate")
    )
    claim(
        "rigid gravity correction: roll error at 5 s, degrees",
        "overshoots by about the roll",
        over,
        10 < over < 40,
    )
    claim("no correction: roll error at 5 s, degrees", "small", plain, abs(plain) < 4)
    shares = (runs["plate"]["readouts.amplitudes.y"] ** 2).reshape(-1, 2, 12).sum(axis=1)
    checks.printed(
        "laboratory, no correction: the mode most excited", _WHERE, 7, np.argmax(shares.max(axis=0)) + 1
    )

    late = [energy[case][_AT_5:].mean() for case in ("plate", "all, natural")]
    claim("energy after 5 s, without and with natural control", "control lowers it", late, late[1] < late[0])
    steady = antenna["all, natural"][[_AT_7, -1]]
    holds = steady[1] > 0.01 and np.ptp(steady) < 0.01 * steady[1]
    claim("natural control: antenna's roll at 7 and 10 s, rad", "a steady error", steady, holds)
    both = antenna["all, natural and shape"][_AT_5:].max()
    claim("with shape control too: its peak after 5 s, rad", "virtually none", both, both < 0.01 * steady[1])

    ringing = energy["all, shape"][-1] / energy["all, shape"][0]
    claim("shape control alone: final over initial energy", "the vibration stays", ringing, ringing > 0.1)
    moment = runs["all, shape"]["command"][-1, 3]
    checks.differs(
        "laboratory: plate's moment that holds 20°, ft-lb",
        _WHERE,
        -26,
        moment,
        expected=-27.3,
        rtol=0.01,
        reason="The moment of the plate's weight is 5 % more than the paper reads from its plot.",
    )

    before = antenna["nineteen, natural and shape"][_AT_5]
    claim(
        "projected shape control: antenna's roll at 5 s, rad",
        "some error stays",
        before,
        10 * both < before < steady[1],
    )
    checks.differs(
        "laboratory: number of actuators",
        _WHERE,
        23,
        runs["nineteen, natural and shape"]["command"].shape[1],
        reason="The text counts 23, and lists 19.",
        expected=19,
    )


def _lower_effort_weight(checks: Checks, nineteen: Model, flown: Run, turn: int) -> None:
    def left(run: Run) -> float:
        return abs(run["position"][_AT_7, turn] / run["position"][_AT_5, turn])

    name = "laboratory, lowering R at {}: the antenna's roll at 7 s over that at 5 s".format
    linear = scole_laboratory(**_NINETEEN, position_weight=1, equations="perturbation")
    checks.differs(
        name("q = 1"),
        _WHERE,
        "under a half",
        left(flown),
        expected=left(simulate(linear, _TIMES, **SOLVER)),
        rtol=0.05,
        reason="With the q = 1 that the section states, the gain on position stays small beside the mast's "
        "stiffness, in the first-order equations too. The claim needs the q = ω² of Sec. 7.4.",
    )
    other: Any = scole_laboratory(**_NINETEEN)["control"]
    gains = {"control.law.gains": other["law"].gains, "control.schedule.values": other["schedule"].values}
    ratio = left(simulate(nineteen, _TIMES, parameters=gains, **SOLVER))
    checks.claim(name("q = ω²"), _WHERE, "under a half", ratio, holds=ratio < 0.5, printed=False)
