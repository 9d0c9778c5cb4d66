import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flexcraft.blocks.structures import Frame
from flexcraft.core import FlexcraftError, skew
from flexcraft.solvers import simulate
from flexcraft.systems import reproduce, scole, scole_appendage, scole_laboratory
from flexcraft.systems._quinn._matrices import matrices
from flexcraft.systems._studies._quinn._check_rolls import _centrifugal_stiffening

QUICK = {"rtol": 1e-6, "atol": 1e-9}


@pytest.fixture(scope="module")
def report():
    return reproduce("quinn")


def test_no_row_fails_and_every_topic_is_there(report):
    assert [row for row in report.rows if row.status == "failed"] == []
    quantities = [row.quantity for row in report.rows]
    assert len(set(quantities)) == len(quantities) == 160
    assert sum(row.status == "differs" for row in report.rows) == 24
    places = {row.where for row in report.rows}
    assert places >= {"Table 4.3", "Eq. 4.24", "Eq. 7.13", "Fig. 8.23", "Sec. 7.6", "Sec. 8.3", "Sec. 8.7"}
    assert places >= {f"Table 8.{number}" for number in range(3, 9)}


def test_every_figure_has_curves_and_labels(report):
    assert len(report.figures) == 7
    for name in report.figures:
        figure = report.figure(name)
        assert all(axes.lines for axes in figure.axes)
        assert figure.axes[0].get_ylabel()
        plt.close(figure)


def test_another_appendage_reaches_another_target_under_both_equations():
    frame = scole_appendage(mast_length=7, mast_elements=3, antenna_radius=1.5)
    frame.mass("mast_2", 0.03)
    options = {"appendage": frame, "angle": -0.4, "actuators": ["tip.y", "mast_2.y", "hub.rx"], "modes": 10}
    times = np.linspace(0, 8, 161)
    full, linear = (
        simulate(scole(equations=e, **options), times, **QUICK) for e in ("nonlinear", "perturbation")
    )
    assert full["spacecraft.plate.attitude"][-1] == pytest.approx([np.cos(0.2), -np.sin(0.2), 0, 0], abs=1e-4)
    for name in ("position", "rate", "command"):
        assert np.abs(full[name] - linear[name]).max() < 0.02 * np.abs(linear[name]).max()


def test_the_laboratory_model_rests_in_its_sag_below_a_balanced_joint():
    options = {"angle": 0, "actuators": "plate", "feedback": None, "shape_control": False, "modes": 8}
    first = simulate(scole_laboratory(joint=[0, 0, 0.5], **options), [0, 0.01], **QUICK)
    x, y, _ = first["spacecraft.ceiling.total_mass_center"][0]
    run = simulate(scole_laboratory(joint=[x, y, 0.5], **options), 2, **QUICK)
    assert (
        np.ptp(run["spacecraft.appendage.q"], axis=0).max()
        < 1e-6 * np.abs(run["spacecraft.appendage.q"]).max()
    )
    assert run["spacecraft.ceiling.reaction_force"][:, 2] == pytest.approx(-23.884 * 32.2, rel=1e-3)


def test_the_fast_roll_matches_a_second_set_of_equations():
    """Project every particle's acceleration, with no foreshortening. The study quotes this result."""
    craft, t = matrices(), np.linspace(0, 6, 601)
    body, shapes = craft.free.to_body("root", modes=9), craft.held.modes(9).at(craft.nodes)
    Phi, products = body.translation, body.shape_shape
    moments = body.position_shape + np.multiply.outer(craft.places["root"] - craft.pivot, Phi)
    spread = np.trace(craft.inertia) / 2 * np.eye(3) - craft.inertia
    stiffening = shapes.T @ _centrifugal_stiffening(craft)[6:, 6:] @ shapes
    run = simulate(scole(angle=np.pi, torque=60, actuators="plate", feedback=None), np.linspace(0, 6, 6001))
    loads = run["actuators.y"].T

    def rates(now, state):
        W, (q, q_rate) = skew(state[:3]), state[3:].reshape(2, 9)
        r_phi = moments + np.einsum("abij,i->abj", products, q)
        r_r = spread + (moments @ q).T + r_phi @ q
        elastic = (body.modal_stiffness + state[0] ** 2 * stiffening) @ q
        elastic += 2 * np.einsum("ab,abij,j->i", W, products, q_rate)

        def needed(z):
            a, A, q_acceleration = z[:3], skew(z[3:6]) + W @ W, z[6:]
            r_a = r_r @ A.T + 2 * (r_phi @ q_rate) @ W.T + r_phi @ q_acceleration + np.outer(Phi @ q, a)
            return np.r_[
                craft.mass[0, 0] * a + A @ Phi @ q + 2 * W @ Phi @ q_rate + Phi @ q_acceleration,
                (r_a - r_a.T)[[1, 2, 0], [2, 0, 1]],
                Phi.T @ a + np.einsum("ba,abi->i", A, r_phi) + q_acceleration + elastic,
            ]

        bias, applied = needed(np.zeros(15)), [np.interp(now, run.t, load) for load in loads]
        mass = np.transpose([needed(unit) - bias for unit in np.eye(15)])
        z = np.linalg.solve(mass, np.r_[applied, np.zeros(9)] - bias)
        return np.r_[z[3:6], q_rate, z[6:]]

    states = solve_ivp(rates, [0, 6], np.zeros(21), "DOP853", t, rtol=1e-5, atol=1e-7).y
    x, x_rate, free = shapes @ states[3:12], shapes @ states[12:], craft.free_modes(15)[6:]
    u, u_rate = free.projection[:, 6:] @ x, free.projection[:, 6:] @ x_rate
    energy = np.sum((free.frequencies[:, None] * u) ** 2 + u_rate**2, axis=0) / 2
    hub = craft.names.index("hub.y")
    peak = np.abs(x[hub - 6]).max()
    assert [energy.max(), energy[-1], peak] == pytest.approx([1.409, 0.0625, 0.755], rel=2e-3)
    assert np.abs(run["position"][:, hub]).max() == pytest.approx(peak, rel=0.01)


def tied():
    frame = scole_appendage()
    frame.tie("hub", "tip")
    return frame


@pytest.mark.parametrize(
    ("builder", "options", "message"),
    [
        (scole, {"actuators": "eleven"}, "one of plate, ten"),
        (scole, {"actuators": ["hub.yy"]}, "Did you mean hub.y"),
        (scole, {"actuators": ["tip.y", "tip.y"]}, "twice"),
        (scole, {"feedback": "modal"}, "natural"),
        (scole, {"sensors": "all"}, "sensors"),
        (scole, {"feedback": None, "sensors": "all"}, "sensors"),
        (scole, {"feedback": "natural", "controlled_modes": 16}, "controlled_modes"),
        (scole, {"effort_weight": 0}, "effort_weight must be positive"),
        (scole, {"effort_weight": [1, 2]}, "effort_weight must be one number"),
        (scole, {"time_constant": 0}, "time_constant must be positive"),
        (scole, {"torque": -1}, "torque must be positive"),
        (scole, {"limits": 2}, "limits must have 3"),
        (scole, {"modes": 6}, "at least 7"),
        (scole, {"modes": 85}, "only 84"),
        (scole, {"equations": "linear"}, "perturbation"),
        (scole, {"appendage": Frame()}, "node 'root'"),
        (scole, {"appendage": tied()}, "Remove its ties"),
        (scole, {"actuator": "ten"}, "Did you mean actuators"),
        (scole_laboratory, {"joint": 0.5}, "joint must have 3"),
        (scole_laboratory, {"shape_control": "yes"}, "True or False"),
        (scole_laboratory, {"effort_weight": [1, 2], "weight_times": [0]}, "weight_times"),
        (
            scole_laboratory,
            {"effort_weight": [1, 2], "weight_times": [3, 5]},
            "weight_times must rise from 0",
        ),
        (scole_appendage, {"mast_length": -1}, "mast_length must be positive"),
        (scole_appendage, {"mast_elements": 0}, "mast_elements"),
    ],
)
def test_bad_arguments_are_named(builder, options, message):
    with pytest.raises(FlexcraftError, match=message):
        builder(**options)
