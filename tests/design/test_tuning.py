"""Tuning, against optima that have closed forms, and designs checked by separate calculations."""

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from flexcraft import blocks
from flexcraft.core import Block, DesignError, Diagram, FlexcraftError, FlexcraftWarning, Input, State
from flexcraft.design import CostGoal, LimitGoal, MarginGoal, NoiseGoal, PeakGainGoal, SettlingGoal, tune
from flexcraft.solvers import flatten, margins, simulate

pytestmark = pytest.mark.filterwarnings("error::flexcraft.core.FlexcraftWarning")


def wired(parts, *chains):
    diagram = Diagram()
    for name, block in parts.items():
        diagram.add(name, block)
    for chain in chains:
        diagram.connect(*chain.split())
    return flatten(diagram)


class Absorber(Block):
    f: float = 0.6
    zeta: float = 0.4
    force = Input(default=0.0)
    x = State([0.0, 0.0])
    v = State([0.0, 0.0])

    def derivative(self, t, x, u):
        pull = self.f**2 * (x.x[1] - x.x[0]) + 2 * self.zeta * self.f * (x.v[1] - x.v[0])
        return {"x": x.v, "v": np.array([u.force - x.x[0] + 0.05 * pull, -pull])}


def test_the_minimax_absorber():
    mu, q = 0.05, np.sqrt(4.15)
    f = (
        2
        / (1 + mu)
        * np.sqrt(2 * (16 + 23 * mu + 9 * mu**2 + 2 * (2 + mu) * q) / (3 * (64 + 80 * mu + 27 * mu**2)))
    )
    zeta = np.sqrt((8 + 9 * mu - 4 * q) / (1 + mu)) / 4
    ranges = {"a.f": (0.5, 1.5), "a.zeta": (0.01, 0.5)}
    tuned = tune(wired({"a": Absorber()}), ranges, PeakGainGoal("a.force", "a.x[0]"))
    assert tuned.parameters == pytest.approx({"a.f": f, "a.zeta": zeta}, rel=2e-5)
    assert tuned.goals[0].after == pytest.approx(6.407921, abs=1e-6)
    assert tuned.met


def test_the_gains_of_a_linear_quadratic_regulator_from_an_unstable_start():
    A, B, Q = (
        np.array([[0, 1, 0], [2, 0, 1], [0, 0, -3.0]]),
        np.array([[0], [0], [3.0]]),
        np.diag([4, 1, 0.0]),
    )
    wanted = (B.T @ solve_continuous_are(A, B, Q, [[0.5]]) / 0.5).ravel()
    plant = blocks.Ode(lambda t, x, u: A @ x + B[:, 0] * u, initial=np.zeros(3))
    parts = {"p": plant, "law": blocks.Gain([[-0.5, -0.5, -0.5]]), "both": blocks.Sum("++")}
    parts |= {"q": blocks.Function(lambda x: x @ Q @ x), "r": blocks.Function(lambda u: 0.5 * u * u)}
    loop = wired(parts | {"sum": blocks.Integrator()}, "p law p", "p q both.u1", "law r both.u2", "both sum")
    goal = CostGoal(lambda run: run["sum.y"][-1], [25], options={"initial": {"p.x": [1, -0.5, 1]}})
    tuned = tune(loop, {"law.k": (-15, -0.1)}, goal, starts=3)
    assert -tuned.parameters["law.k"].ravel() == pytest.approx(wanted, rel=1e-4)


@pytest.fixture(scope="module")
def cubic():
    """L = k / (s + 1)³, whose gain margin is 8 / k."""
    return wired({"p": blocks.TransferFunction([-1], [1, 3, 3, 1]), "law": blocks.Gain(20.0)}, "p law p")


def most_gain(parameters):
    return -parameters["law.k"]


@pytest.mark.parametrize(
    ("goal", "k"),
    [
        (MarginGoal("p.u", 2.5, None), 3.2),
        (MarginGoal("p.u", None, 45), 2**1.5),
        (MarginGoal("p.u", None, None, delay=np.pi / 4), 2**1.5),
    ],
)
def test_a_margin_is_used_up_but_not_passed(cubic, goal, k):
    tuned = tune(cubic, {"law.k": (0.1, 30)}, [goal, CostGoal(most_gain)], starts=1)
    assert k * (1 - 1e-5) < tuned.parameters["law.k"] <= k
    assert np.isnan(tuned.goals[0].before)
    assert "unstable" in repr(tuned)


def test_goals_that_conflict_are_named_with_the_best_compromise(cubic):
    goals = [MarginGoal("p.u", 4, None), CostGoal(lambda p: 1 / p["law.k"], below=0.25)]
    with pytest.warns(FlexcraftWarning, match="No design was found.*Not met: gain margin at p.u, cost"):
        tuned = tune(cubic, {"law.k": (0.1, 30)}, goals, starts=2)
    assert not tuned.met
    assert [goal.met for goal in tuned.goals] == [False, True, False]
    assert 2 < tuned.parameters["law.k"] < 4
    assert tuned.goals[0].after == pytest.approx(8 / tuned.parameters["law.k"])
    assert "NOT MET" in repr(tuned)


def test_a_design_that_meets_its_goals_is_left_alone():
    loop = wired({"p": blocks.TransferFunction([-1], [1, 3, 3, 1]), "law": blocks.Gain(1.5)}, "p law p")
    assert tune(loop, {"law.k": (0.1, 30)}, MarginGoal("p.u")).parameters["law.k"] == pytest.approx(1.5)


@pytest.fixture(scope="module")
def decay():
    """x = exp(-b k t), driven by u = -k x."""
    parts = {"x": blocks.Integrator(1.0), "law": blocks.Gain(-1.0), "b": blocks.Gain(1.0)}
    return wired(parts, "x law b x")


def test_the_least_settling_time_under_a_limit_on_the_effort(decay):
    tuned = tune(decay, {"law.k": (-9, -0.1)}, [SettlingGoal("x.y", 10, 0.02), LimitGoal("law.y", 10, 3)])
    assert tuned.parameters["law.k"] == pytest.approx(-3, rel=1e-5)
    assert tuned.goals[0][2:4] == pytest.approx([np.log(50), np.log(50) / 3], rel=1e-4)


@pytest.mark.parametrize("spread", [{"cases": [{"b.k": 2}, {"b.k": 0.5}]}, {"uncertain": {"b.k": (0.5, 2)}}])
def test_the_least_effort_that_settles_in_time_in_every_case(decay, spread):
    goals = [SettlingGoal("x.y", 10, 0.02, below=2), LimitGoal("law.y", 1)]
    tuned = tune(decay, {"law.k": (-9, -0.1)}, goals, starts=1, **spread)
    assert np.log(50) <= -tuned.parameters["law.k"] < 1.002 * np.log(50)
    assert tuned.goals[0].case == {"b.k": 0.5}
    assert tuned.goals[0].before == pytest.approx(2 * np.log(50), rel=1e-4)


def test_the_least_noise_balances_the_sensor_against_the_disturbance():
    parts = {"d": blocks.Noise(3.0, 0.001), "n": blocks.Noise(1.0, 0.001), "law": blocks.Gain(-0.5)}
    parts |= {"x": blocks.Integrator(), "seen": blocks.Sum("++"), "push": blocks.Sum("++")}
    loop = wired(parts, "x seen.u1", "n seen.u2", "seen law push.u1", "d push.u2", "push x")
    tuned = tune(loop, {"law.k": (-20, -0.1)}, NoiseGoal("x.y"), starts=1)
    # With white noise, the variance is (9 + k²) 0.001 / (2 k).
    assert tuned.parameters["law.k"] == pytest.approx(-3, rel=2e-3)
    assert tuned.goals[0].after == pytest.approx(np.sqrt(0.003), rel=2e-3)


class Axis(Block):
    """A rigid axis and a mode, seen with the sign of a sensor that is not at the actuator."""

    w: float = 6.0
    torque = Input(default=0.0)
    x = State([0.0, 0.0])
    v = State([0.0, 0.0])

    def derivative(self, t, x, u):
        return {"x": x.v, "v": u.torque - np.array([0, self.w**2 * x.x[1] + 0.01 * self.w * x.v[1]])}


def test_a_law_and_a_notch_for_an_uncertain_mode():
    parts = {"p": Axis(), "kp": blocks.Gain(0.1), "kd": blocks.Gain(0.5), "law": blocks.Sum("--")}
    parts |= {name: blocks.Function(lambda x: x[0] - 0.3 * x[1]) for name in ("angle", "rate")}
    parts |= {"notch": blocks.Notch(12.0, 0.5), "lag": blocks.Lag(0.02)}
    craft = wired(parts, "p.x angle kp law.u1", "p.v rate kd law.u2", "law notch lag p.torque")
    ranges = {"kp.k": (0.005, 1), "kd.k": (0.05, 2), "notch.frequency": (3, 14), "notch.depth": (0, 1)}
    goals = [MarginGoal("p.torque", 2, 35), PeakGainGoal("p.torque", "angle.y", 40, band=(0, 1))]
    tuned = tune(craft, ranges, goals, uncertain={"p.w": (5.1, 6.9)})
    assert tuned.met
    kp, kd, n, depth = tuned.parameters.values()
    for w in np.linspace(5.1, 6.9, 181):
        mode = [1, 0.01 * w, w * w]
        top = np.polymul(np.polymul([kd, kp], np.polysub(mode, [0.3, 0, 0])), [1, depth * n, n * n])
        bottom = np.polymul(np.polymul([1, n, n * n], mode), [0.02, 1, 0, 0])
        for factor in [0.5, 1, 2, np.exp(0.61j), np.exp(-0.61j)]:
            assert np.roots(np.polyadd(bottom, factor * top)).real.max() < 0
    assert margins(craft, "p.torque", parameters=tuned.parameters | tuned.goals[2].case).phase_degrees == (
        pytest.approx(tuned.goals[2].after)
    )


def test_a_worst_case_inside_its_range_is_found():
    """With a gain of 1.5 this loop is stable at both ends and in the middle, but not from 11.5 to 16.3."""
    parts = {"p": Axis(w=19), "law": blocks.Gain(-1.5), "lag": blocks.SecondOrderLag(10, 0.7)}
    parts |= {"kp": blocks.Gain([[0.1, 0.1]]), "kd": blocks.Gain([[0.5, 0.5]]), "pd": blocks.Sum("++")}
    loop = wired(parts, "p.x kp pd.u1", "p.v kd pd.u2", "pd law lag.u", "lag.y p.torque")
    goals = [MarginGoal("p.torque", 1.2, None), CostGoal(lambda p: p["law.k"])]
    tuned = tune(loop, {"law.k": (-3, -0.1)}, goals, uncertain={"p.w": (8, 30)}, starts=1)
    assert 0.99 < tuned.parameters["law.k"] / (-1.279121 / 1.2) <= 1
    assert tuned.goals[0].case["p.w"] == pytest.approx(13.384, abs=0.01)
    assert np.isnan(tuned.goals[0].before)


def test_the_time_of_an_event_as_a_cost():
    parts = {"s": blocks.Constant(1.0), "x": blocks.Integrator(), "line": blocks.Crossing(6.0)}
    goal = CostGoal(lambda run: (run.events["line.crossed"][0] - 2) ** 2 + 1, 10)
    tuned = tune(wired(parts, "s x line"), {"s.value": (0.1, 10)}, goal)
    assert tuned.parameters["s.value"] == pytest.approx(3, rel=1e-5)


def test_a_cost_may_simulate_fail_and_be_interrupted(decay):
    seen = []

    def cost(parameters):
        if len(seen) == 12:
            seen.append(np.inf)
            raise KeyboardInterrupt
        if parameters["law.k"] < -2.2:
            raise ZeroDivisionError
        seen.append((simulate(decay, [1], parameters=parameters)["x.y"][0] - np.exp(-2)) ** 2 + 1e-3)
        return seen[-1]

    with pytest.warns(FlexcraftWarning, match="interrupted"):
        tuned = tune(decay, {"law.k": (-9, -0.1)}, CostGoal(cost), workers=1)
    assert tuned.interrupted
    assert tuned.goals[0].after < seen[0] / 5
    whole = [tune(decay, {"law.k": (-9, -0.1)}, CostGoal(cost), workers=n).parameters for n in (1, 2)]
    assert whole[0] == whole[1] == pytest.approx({"law.k": -2}, rel=1e-5)


def test_a_goal_that_can_never_be_read_is_an_error(decay):
    with pytest.raises(DesignError, match="no random source"):
        tune(decay, {"law.k": (-9, -1)}, NoiseGoal("x.y"), starts=1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: {"goals": []}, "must be a list of"),
        (lambda: {"goals": [LimitGoal("x.y", 1), NoiseGoal("x.y")]}, "Only one goal"),
        (lambda: {"goals": LimitGoal("x.z", 1)}, "not a port"),
        (lambda: {"goals": LimitGoal("x.y", 1, -1)}, "below"),
        (lambda: {"goals": LimitGoal("x.y", 1, target=[1, 2])}, "its target"),
        (lambda: {"goals": LimitGoal("x.y", 1, options={"rtoll": 1})}, "Did you mean rtol"),
        (lambda: {"goals": SettlingGoal("x.y", 1, 0.1, below=2)}, "go on past 2"),
        (lambda: {"goals": MarginGoal("x.u", 0.5)}, "above 1"),
        (lambda: {"goals": PeakGainGoal("x.u", "x.y", band=(2, 1))}, "band"),
        (lambda: {"goals": CostGoal(lambda run: run["x.y"], 1)}, "one real number"),
        (lambda: {"ranges": {"law.kk": (0, 1)}}, "Did you mean law.k"),
        (lambda: {"cases": {"b.k": 1}}, "list of dicts"),
        (lambda: {"cases": [{"b.kk": 1}]}, "not a parameter"),
        (lambda: {"uncertain": {"law.k": (0, 1)}}, "is to be tuned"),
    ],
)
def test_bad_input_is_refused(decay, call, words):
    with pytest.raises(FlexcraftError, match=words):
        tune(decay, **{"ranges": {"law.k": (-9, -1)}, "goals": LimitGoal("x.y", 1)} | call())
