import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.linalg import expm

from flexcraft.blocks.structures import Frame
from flexcraft.core import FlexcraftError, skew
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import (
    ScoleAntenna,
    ScoleCable,
    ScoleMast,
    ScolePlate,
    reproduce,
    scole,
    scole_appendage,
    scole_laboratory,
)
from flexcraft.systems._quinn._matrices import matrices

QUICK = {"rtol": 1e-6, "atol": 1e-9}


@pytest.fixture(scope="module")
def report():
    return reproduce("quinn")


def test_no_row_fails_and_every_topic_is_there(report):
    assert [row for row in report.rows if row.status == "failed"] == []
    quantities = [row.quantity for row in report.rows]
    assert len(set(quantities)) == len(quantities)
    places = {row.where for row in report.rows}
    assert places >= {"Table 4.3", "Eq. 4.24", "Eq. 7.13", "Fig. 8.23", "Sec. 7.6", "Sec. 8.3", "Sec. 8.7"}
    assert places >= {
        "Table 8.3",
        "Table 8.4",
        "Table 8.5",
        "Tables 8.6-8.8",
        "Sec. 6.4",
        "Eqs. 3.17, 6.22, 6.23",
    }


def test_every_figure_has_curves_and_labels(report):
    assert len(report.figures) == 9
    for name in report.figures:
        figure = report.figure(name)
        assert all(axes.lines for axes in figure.axes)
        assert figure.axes[0].get_ylabel() or figure.axes[0].get_title()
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


def test_the_first_order_equations_are_those_of_eq_3_16():
    """Write out the paper's blocks from the mass integrals. Their tension is left out on both sides."""
    craft, e = matrices(), np.array([1.0, 0, 0])
    U, body = craft.free_modes(10).shapes, craft.free.to_body("root")
    W, I, m, zero = skew(e), craft.inertia, craft.mass[0, 0], np.zeros((3, 3))
    Phi, arm = body.translation, craft.places["root"] - craft.pivot
    moments = body.position_shape + np.multiply.outer(arm, Phi)
    Psi = body.rotation + skew(arm) @ Phi
    J = np.einsum("acb,abi->ci", [skew(p) @ W - skew(W @ p) for p in np.eye(3)], moments)
    L, L2, E = np.tensordot(W, body.shape_shape), np.tensordot(W @ W, body.shape_shape), W @ I - skew(I @ e)
    G1 = [
        [2 * m * W, zero, 2 * W @ Phi],
        [zero, I @ W + E, W @ Psi + J],
        [2 * Phi.T @ W, Psi.T @ W - J.T, 2 * L],
    ]
    K1 = [[m * W, zero, W @ Phi], [zero, I @ W, J], [Phi.T @ W, Psi.T @ W, L]]
    K4 = [[m * W @ W, zero, W @ W @ Phi], [zero, E @ W, W @ J], [Phi.T @ W @ W, -J.T @ W, L2]]
    X = np.vstack([U[:6], craft.to_clamped_modes @ U[6:]])
    plant = scole(equations="perturbation", modes=10)["spacecraft"]
    for name, blocks in {"coriolis": G1, "euler": K1, "softening": K4}.items():
        np.testing.assert_allclose(plant[name].k, X.T @ np.block(blocks) @ X, atol=1e-7)


def test_a_time_step_gives_the_transition_matrix_of_each_sample():
    options = {"equations": "perturbation", "actuators": "plate", "feedback": None, "modes": 9, "torque": 60}
    times = np.arange(16) / 8
    continuous = scole(**options)
    frozen = linearize(continuous, "spacecraft.structure.force", "spacecraft.q", t=times, check=False)
    own = [k for k, label in enumerate(frozen[0].state_labels) if label.startswith("spacecraft.")]
    run = simulate(continuous, times, rtol=1e-11, atol=1e-13)
    loads = run["spacecraft.applied.y"] - run["spacecraft.tangential.y"] - run["spacecraft.centrifugal.y"]
    z = [np.zeros(18)]
    for each, load in zip(frozen[:-1], loads, strict=False):
        augmented = np.zeros((19, 19))
        augmented[:18] = np.c_[each.A[np.ix_(own, own)], each.B[own] @ load]
        z.append(expm(augmented / 8)[:18] @ np.r_[z[-1], 1])
    stepped = simulate(scole(time_step=1 / 8, **options), times, rtol=1e-11, atol=1e-13)
    np.testing.assert_allclose(stepped["spacecraft.q"], np.array(z)[:, :9], atol=1e-8)


def test_the_records_set_the_mass_properties_and_the_masts_frequencies():
    mast = ScoleMast(
        length=6, mass_per_length=0.02, elements=12, GJ=3, EA=900, polar_inertia=1e-3, root=[1, 2, 0]
    )
    antenna = ScoleAntenna(radius=0.5, heading=np.pi / 2, mass_per_length=0.01, tip_mass=0, hub_mass=0.1)
    plate = ScolePlate(mass=10, inertia=[5, 6, 7], point_masses=[[2, 0, 0, 1]])
    craft = scole(appendage=scole_appendage(mast=mast, antenna=antenna), plate=plate, modes=7, feedback=None)
    moment = 2 * np.array([0, 0, 1]) + 0.12 * np.array([1, 2, -3]) + 0.16 * np.array([1, 2.5, -6])
    assert simulate(craft, [0])["spacecraft.plate.total_mass"][0] == pytest.approx(12.28)
    assert -np.array(craft["spacecraft.plate"].mass_center) + [0, 0, 2 / 12] == pytest.approx(moment / 12.28)

    light = ScoleAntenna(radius=0.1, mass_per_length=1e-5, tip_mass=0, hub_mass=0)
    found = scole_appendage(mast=mast, antenna=light).assemble().clamped("root").modes(6).frequencies
    for speed in np.sqrt([3 / 1e-3, 900 / 0.02]):  # of twist and of stretch, with a quarter wave on the mast
        assert np.abs(found / (np.pi / 2 * speed / 6) - 1).min() < 2e-3


def test_the_antennas_section_is_its_own():
    def flapping(**section):
        frame = scole_appendage(antenna=ScoleAntenna(hub_mass=0, **section), mast_elements=1)
        return frame.assemble().clamped("root").clamped("tip").modes(3).frequencies

    assert flapping(EI=4 * 557, GJ=4 * 411.65, EA=4 * 1.3397e6) == pytest.approx(2 * flapping(), rel=1e-6)
    assert flapping(mass_per_length=0.019) == pytest.approx(flapping() / 2, rel=1e-6)


@pytest.mark.parametrize("modes", [0, 1])
def test_a_cable_swings_and_sings_as_a_heavy_string_does(modes):
    cable = ScoleCable(length=8, mass_per_length=0.02, modes=modes)
    craft = scole_laboratory(cable=cable, actuators="plate", feedback=None, modes=7)
    found = linearize(craft, "spacecraft.plate.torque", "spacecraft.plate.rate", check=False).poles().imag
    mass, own = 23.884, 8 * 0.02
    free = 8 - modes * np.sqrt(2 / (mass * 32.2))  # a clamp shortens it by √(EI/T)
    wanted = [np.sqrt(32.2 / free * (mass + own / 2) / (mass + own / 3))]
    wanted += [np.pi / free * np.sqrt((mass + own / 2) * 32.2 / 0.02)] * modes
    for omega in wanted:
        assert np.abs(found / omega - 1).min() < 2e-3


def test_the_position_weight_sets_the_steady_gain():
    """Eq. 7.14: the gain on position is √(ω⁴ + q/R) − ω²."""
    craft = scole(feedback="natural", position_weight=3, effort_weight=0.02)
    squares = matrices().free_modes(9).frequencies ** 2
    assert craft["control.law"].gains[0] == pytest.approx(np.sqrt(squares**2 + 150) - squares)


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
        (scole, {"position_weight": 1}, "position_weight is for"),
        (scole, {"time_step": 0.1}, "time_step is for"),
        (scole, {"time_step": 0, "equations": "perturbation"}, "time_step must be positive"),
        (scole, {"plate": ScoleMast()}, "must be a ScolePlate"),
        (scole_laboratory, {"equations": "perturbation", "cable": ScoleCable()}, "cable with mass"),
        (scole_laboratory, {"equations": "perturbation", "joint_damping": 1}, "joint_damping"),
        (scole_appendage, {"mast": ScoleMast(length=5), "mast_length": 6}, "disagree"),
        (ScoleCable, {"mass_per_length": 0}, "modes=0"),
        (ScolePlate, {"point_masses": [1, 2]}, "must list rows"),
        (ScoleMast, {"root": 0}, "ScoleMast.root must have 3"),
        (scole_appendage, {"mast_elements": 0}, "mast_elements"),
    ],
)
def test_bad_arguments_are_named(builder, options, message):
    with pytest.raises(FlexcraftError, match=message):
        builder(**options)
