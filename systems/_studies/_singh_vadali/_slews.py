"""The six runs, on each model. The target is assumed, so no time history is a printed result."""

from functools import cached_property
from typing import Any

import numpy as np

from ....blocks import BangBang, Function, Step
from ....core import Diagram, angle_between, quaternion_from_axis_angle
from ....design import minimum_time_turn
from ....solvers import Model, flatten, simulate
from ..._singh_vadali._craft import (
    TARGET,
    add_law,
    filters,
    singh_vadali,
    singh_vadali_bang_bang,
    total_inertia,
)
from ..._singh_vadali._spacecraft import BEAMS, singh_vadali_spacecraft
from .._report import Checks
from ._independent import FEEDBACK, OPEN_LOOP, TURNS

MODELS: dict[str, dict[str, Any]] = {
    "starfish": {"starfish": True},
    "four beams": {},
}
_SHAPERS = {"1": None, "2": "printed", "2, corrected filters": "corrected"}


class Slew:
    """A run, with the quantities that the paper plots."""

    def __init__(self, craft: Diagram | Model, end: int, **options: Any) -> None:
        self.run = simulate(craft, np.linspace(0, end, 50 * end + 1), rtol=1e-9, atol=1e-11, **options)
        self.t, self.attitude, self.torque = self.run.t, self.run["hub.attitude"], self.run["hub.torque"]
        self.error = np.degrees(angle_between(self.attitude, TARGET))
        self._prefix = "beams.{}_" if "beams.q" in self.run else "{}."

    @cached_property
    def tips(self) -> np.ndarray:
        """The deflections y1, y2 and y3: of the +x beam along y and z, and of the +y beam along z."""
        east, north = (self.run[self._prefix.format(name) + "tip_deflection"] for name in ("east", "north"))
        return np.column_stack([east[:, 1:], north[:, 2]])

    @property
    def settled(self) -> float:
        """The last time that the error exceeds 5 % of the turn."""
        return self.t[self.error > 6][-1]


Slews = dict[str, dict[str, Slew]]


def _peak(values: np.ndarray) -> np.ndarray:
    return np.abs(values).max(axis=0)


def _angle_shaped(**spacecraft: Any) -> Diagram:
    """Return run 2 with the filters on the angle about the turn's axis, not on each quaternion component."""
    craft = singh_vadali_spacecraft(**spacecraft)
    craft.add("angle", Step(after=2 * np.pi / 3))
    craft.add("shaper", filters("printed", "flexible", "rigid"))
    craft.add("target", Function(lambda angle: quaternion_from_axis_angle([1, 1, 1], angle)))
    add_law(craft, 68.51, 154.53)
    craft.connect("angle", "shaper", "target", "law.target")
    craft.connect("law.torque", "hub.torque")
    return craft


def check_feedback_runs(checks: Checks) -> Slews:
    slews: Slews = {model: {} for model in MODELS}
    for model, options in MODELS.items():
        for name, wanted in FEEDBACK[model].items():
            craft = (
                singh_vadali(shaper=_SHAPERS[name], **options)
                if name in _SHAPERS
                else _angle_shaped(**options)
            )
            slews[model][name] = slew = Slew(craft, 200)
            found = [_peak(slew.torque), _peak(slew.tips), slew.attitude[:, 1:].max(axis=0)]
            checks.independent(
                f"run {name}, {model}: peak torques (N m), tips (m) and β; settled (s); final error (deg)",
                "Figs. 4-6",
                np.hstack(wanted),
                np.hstack([*found, slew.settled, slew.error[-1]]),
                rtol=0.01,
            )
    _feedback_claims(checks, slews["starfish"]["1"], slews["starfish"]["2"])

    ringing = slews["four beams"]["1"].tips[-1, 0]
    checks.independent("run 1, four beams: tip y1 at 200 s (m)", "Fig. 5a", 6.3, ringing, atol=0.05)
    in_plane = np.array([slews["four beams"]["1"].run[f"{name}.tip_deflection"][-1, 1] for name in BEAMS])
    checks.claim(
        "run 1, four beams: in-plane tips at 200 s, in turn round the hub (m)",
        "Eqs. 1-2",
        "neighbours bend towards each other, which the constraint forbids",
        in_plane,
        holds=np.all(in_plane * np.roll(in_plane, 1) < 0),
        printed=False,
    )
    return slews


def _feedback_claims(checks: Checks, plain: Slew, shaped: Slew) -> None:
    overshoot = [100 * (2 * slew.attitude[:, 1:].max(axis=0) - 1) for slew in (plain, shaped)]
    checks.claim(
        "run 1: overshoot (%)", "Fig. 4a", "underdamped", overshoot[0], holds=overshoot[0].min() > 20
    )
    checks.claim(
        "run 1: settling time (s)", "Fig. 4a", "over 100 s", plain.settled, holds=plain.settled > 100
    )
    peak_time = plain.t[np.linalg.norm(plain.torque, axis=1).argmax()]
    checks.claim(
        "run 1: time of the peak torque (s)",
        "Fig. 6a",
        "a spike at the start",
        peak_time,
        holds=peak_time == 0,
    )
    early = np.interp(0.5, plain.t, plain.tips[:, 0])
    checks.claim(
        "run 1: tip y1 at 0.5 s (m)", "Fig. 5a", "first moves against the turn", early, holds=early < 0
    )

    rate = plain.run["hub.rate"]
    lyapunov = plain.run["hub.energy"] + 2 * 68.51 * (1 - plain.attitude @ TARGET)
    rise = np.diff(lyapunov).max()
    checks.claim("run 1: largest rise of V", "Eqs. 16-23", "V never rises", rise, holds=rise < 1e-8)
    lost = 154.53 * np.trapezoid(np.sum(rate**2, axis=1), plain.t)
    checks.independent(
        "run 1: fall of V, against ∫ k2 ω² dt", "Eq. 23", lost, lyapunov[0] - lyapunov[-1], rtol=1e-6
    )

    checks.claim(
        "run 2: overshoot (%)", "Fig. 4b", "much reduced", overshoot[1], holds=overshoot[1].max() < 3
    )
    tips, torque = _peak(plain.tips) / _peak(shaped.tips), _peak(plain.torque) / _peak(shaped.torque)
    checks.claim("peak tips, run 1 over run 2", "Fig. 5b", "much less motion", tips, holds=tips.min() > 6)
    checks.claim("peak torque, run 1 over run 2", "Fig. 6b", "a smaller peak", torque, holds=torque.min() > 4)


def check_turns(checks: Checks) -> list[BangBang]:
    """Return the quickest turns of the rigid body, without and with the filter in the design."""
    inertia, turns = total_inertia(), []
    for (name, wanted), shaper in zip(TURNS.items(), (None, filters("printed", "flexible")), strict=True):
        turn = minimum_time_turn(inertia, TARGET, 5, shaper=shaper, starts=8)
        switches = turn.switch_times[turn.switch_times < turn.duration]
        checks.printed(f"{name}: number of switches", "Sec. VI", 5, len(switches))
        checks.independent(
            f"{name}: switch times and end (s)", "Eqs. 34-37", wanted, [*switches, turn.duration], atol=0.005
        )
        turns.append(turn)

    freer = minimum_time_turn(inertia, TARGET, 5, switches=3, starts=4).duration
    checks.independent(
        "rigid body: end with three switches per axis (s)", "Eqs. 34-37", 49.6978, freer, atol=0.005
    )
    checks.lost(
        "the paper's own curves and switch times",
        "Figs. 4-9",
        reason="The available text lacks the target, the curves and the blend time, and does not say which "
        "filter the open-loop runs use, or how the quaternion was shaped.",
    )
    return turns


def check_open_loop_runs(checks: Checks, turns: list[BangBang]) -> Slews:
    (plain, designed), tail = turns, filters("printed", "flexible").delays[-1]
    ends = {"3": plain.duration, "4": plain.duration + tail} | dict.fromkeys("56", designed.duration + tail)
    checks.independent(
        "runs 3, 4, 5: the torque ends (s)",
        "Fig. 9",
        [49.698, 71.083, 71.058],
        list(ends.values())[:3],
        atol=0.005,
    )
    redesign = {f"command.{name}": getattr(designed, name) for name in ("level", "switch_times", "duration")}

    slews: Slews = {}
    for model, options in MODELS.items():
        filtered = flatten(singh_vadali_bang_bang(turn=plain, shaper="printed", **options))
        slews[model] = {
            "3": Slew(singh_vadali_bang_bang(turn=plain, **options), 150),
            "4": Slew(filtered, 150),
            "5": Slew(filtered, 150, parameters=redesign),
            "6": Slew(singh_vadali_bang_bang(turn=designed, shaper="printed", end_game=70, **options), 150),
        }
        for name, slew in slews[model].items():
            wanted = OPEN_LOOP[model][name]
            rtol, degrees = (0.01, 0.0) if name == "3" else (0.05, 0.01)
            errors = np.interp([ends[name], 150], slew.t, slew.error)
            checks.independent(
                f"run {name}, {model}: errors at the torque's end and at 150 s (deg); peak, later tips (m)",
                "Figs. 7-8",
                np.hstack(wanted),
                np.hstack([errors, _peak(slew.tips), _peak(slew.tips[slew.t >= ends[name]])]),
                atol=np.maximum(rtol * np.hstack(wanted), [degrees] * 2 + [0] * 6),
            )

    rigid = Slew(singh_vadali_bang_bang(turn=plain, shaper="printed", modes=0), 150)
    miss = np.interp(ends["4"], rigid.t, rigid.error)
    checks.independent("run 4, rigid body: error at the torque's end (deg)", "Fig. 7b", 6.4, miss, atol=0.05)
    _open_loop_claims(checks, slews["starfish"], ends)
    return slews


def _open_loop_claims(checks: Checks, slews: dict[str, Slew], ends: dict[str, float]) -> None:
    later = {name: _peak(slew.tips[slew.t >= ends[name]]) for name, slew in slews.items()}
    error = {name: np.interp([ends[name], 150], slew.t, slew.error) for name, slew in slews.items()}
    checks.claim(
        "run 3: errors (deg)", "Fig. 7a", "misses the target", error["3"], holds=error["3"].min() > 2
    )
    checks.claim("run 3: later tips (m)", "Fig. 8a", "keeps ringing", later["3"], holds=later["3"].min() > 5)
    checks.claim(
        "run 4: errors (deg)", "Fig. 7b", "drifts", error["4"], holds=error["4"][1] > 2 * error["4"][0]
    )
    for name, where in (("4", "Fig. 8b"), ("5", "Fig. 8c")):
        cut = later["3"] / later[name]
        checks.claim(
            f"later tips, run 3 over run {name}", where, "little vibration", cut, holds=cut.min() > 500
        )
    checks.claim(
        "run 5: errors (deg)", "Fig. 7c", "reaches the target", error["5"], holds=error["5"].max() < 1
    )

    fifth, last = slews["5"], slews["6"]
    checks.claim(
        "run 6: final error (deg)", "Fig. 7d", "eliminated", last.error[-1], holds=last.error[-1] < 0.01
    )
    ratio = _peak(last.tips) / _peak(fifth.tips)
    checks.claim(
        "peak tips, run 6 over run 5", "Fig. 8d", "the same", ratio, holds=np.allclose(ratio, 1, atol=1e-3)
    )
    change = np.abs(last.torque - fifth.torque)[last.t < 70].max()
    checks.claim(
        "torque of run 6 less that of run 5, to 70 s", "Fig. 9d", "the same", change, holds=change < 1e-9
    )
    effort = np.abs(last.torque[last.t > ends["6"]]).max()
    checks.independent("run 6: peak torque of the end game (N m)", "Fig. 9d", 0.064, effort, rtol=0.05)
