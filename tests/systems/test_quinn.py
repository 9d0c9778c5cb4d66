import matplotlib.pyplot as plt
import numpy as np
import pytest

from flexcraft.blocks.structures import Frame
from flexcraft.core import FlexcraftError
from flexcraft.solvers import simulate
from flexcraft.systems import reproduce, scole, scole_appendage, scole_laboratory

QUICK = {"rtol": 1e-6, "atol": 1e-9}


@pytest.fixture(scope="module")
def report():
    return reproduce("quinn")


def test_no_row_fails_and_every_topic_is_there(report):
    assert [row for row in report.rows if row.status == "failed"] == []
    quantities = [row.quantity for row in report.rows]
    assert len(set(quantities)) == len(quantities) == 143
    assert sum(row.status == "differs" for row in report.rows) == 18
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
