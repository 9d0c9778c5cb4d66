"""Attitudes as angles, and the units that plots show."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flexcraft import blocks
from flexcraft.core import Diagram, FlexcraftError
from flexcraft.solvers import linearize, load_run, noise_budget, simulate, sweep, trim

T = np.linspace(0, 4, 9)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def turning(rate=(0, 0, 0.1), attitude=(1, 0, 0, 0)):
    craft = Diagram("craft")
    craft.add("hub", blocks.RigidHub(mass=1, inertia=[2, 2, 2], rate=rate, attitude=attitude))
    craft.add("count", blocks.Constant(0.5))
    return craft


@pytest.mark.parametrize("seed", range(3))
def test_angles_are_scipys_rotation_vector_through_any_turn(seed):
    rng = np.random.default_rng(seed)
    rate, start = rng.normal(size=3), Rotation.from_rotvec(rng.normal(size=3))
    run = simulate(turning(rate, start), T, rtol=1e-10)
    expected = (start * Rotation.from_rotvec(np.outer(T, rate))).as_rotvec()
    assert np.allclose(run["hub.attitude[xyz]"], expected, atol=1e-6)
    assert np.allclose(run["hub.attitude[y]"], expected[:, 1], atol=1e-6)
    assert np.allclose(run["hub.attitude[zx]"], expected[:, [2, 0]], atol=1e-6)
    assert run.unit("hub.attitude[y]") == "rad"


def test_small_angles_are_those_of_the_linear_model():
    craft = turning((0, 0, 0))
    plant = linearize(craft, "hub.torque", "hub.attitude[xyz]")
    craft.add("push", blocks.Constant([1e-6, -2e-6, 3e-6]))
    craft.connect("push", "hub.torque")
    expected = plant.C @ plant.A @ plant.B @ [1e-6, -2e-6, 3e-6] * 4**2 / 2
    assert np.allclose(simulate(craft, T)["hub.attitude[xyz]"][-1], expected, rtol=1e-6, atol=0)


def test_only_a_quaternion_has_angles():
    craft = turning()
    craft.add("wheels", blocks.ReactionWheels(axes=[*np.eye(3), [1, 1, 1]], inertia=0.01))
    craft.attach("wheels", "hub")
    run = simulate(craft, T)
    for name in ("hub.rate[z]", "wheels.speed[x]", "hub.attitude[0][x]"):
        assert name not in run
        with pytest.raises(FlexcraftError, match="no quaternion"):
            run[name]


@pytest.mark.parametrize("saved", [(), ("hub.attitude[xyz]",), ("hub.attitude[z]",)])
def test_files_keep_angles(tmp_path, saved):
    simulate(turning(), T).save(tmp_path / "run.npz", *saved)
    loaded = load_run(tmp_path / "run.npz")
    assert np.allclose(loaded["hub.attitude[z]"], 0.1 * T)
    assert loaded.plot("hub.attitude[z]", unit="deg").get_ylabel() == "hub.attitude[z] (deg)"


def test_columns_are_named_by_axis(tmp_path):
    simulate(turning(), T).save(tmp_path / "run.csv", "hub.attitude[xz]")
    assert (tmp_path / "run.csv").read_text().splitlines()[0] == "t,hub.attitude[x],hub.attitude[z]"


@pytest.mark.parametrize("kept", ["hub.attitude", "hub.attitude[xyz]", "hub.attitude[z]"])
def test_sweeps_keep_and_plot_angles(kept):
    cases = sweep(turning(), T, initial={"hub.rate[2]": [0.1, 0.3]}, outputs=[kept])
    assert np.allclose(cases["hub.attitude[z]"], np.outer([0.1, 0.3], T))
    axes = cases.plot("hub.attitude[z]")
    assert np.allclose(axes.lines[0].get_ydata(), 0.2 * T)
    assert axes.get_ylabel() == "hub.attitude[z] (rad)"


def test_sensitivities_of_angles_match_differences_of_the_closed_form():
    rate, start = np.array([0.3, -0.2, 0.1]), Rotation.from_rotvec([0.5, 0.8, -0.4])
    run = simulate(turning(rate, start), T, sensitivities=["hub.rate"], rtol=1e-10)
    ends = [
        [(start * Rotation.from_rotvec(np.outer(T, rate + s * h))).as_rotvec() for h in 1e-6 * np.eye(3)]
        for s in (1, -1)
    ]
    expected = np.moveaxis(np.subtract(*ends) / 2e-6, 0, -1)
    assert np.allclose(run.sensitivity("hub.attitude[xyz]", "hub.rate"), expected, atol=1e-6)
    assert np.allclose(run.sensitivity("hub.attitude[y]", "hub.rate"), expected[:, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "unit", "label", "last"),
    [
        ("hub.attitude[z]", "deg", "deg", 22.918312),
        ("hub.attitude", "arcsec", "arcsec", 82505.92),
        ("hub.rate", "deg", "deg/s", 5.729578),
        ("hub.rate[2]", "deg/h", "deg/h", 20626.48),
        ("hub.rate[2]", "Hz", "Hz", 0.01591549),
        ("hub.rate[2]", "rpm", "rpm", 0.9549297),
        ("count", "deg", "deg", 28.64789),
    ],
)
def test_plots_convert(name, unit, label, last):
    axes = simulate(turning(), T).plot(name, unit=unit)
    assert axes.get_ylabel() == f"{name} ({label})"
    assert axes.lines[-1].get_ydata()[-1] == pytest.approx(last, rel=1e-6)


def test_other_signals_stay_as_they_are():
    run = simulate(turning(), T)
    axes = run.plot("hub.attitude", "hub.position", "count", unit="deg")
    assert [panel.get_ylabel() for panel in axes] == ["hub.attitude (deg)", "hub.position (m)", "count"]
    assert [line.get_label() for line in axes[0].lines] == ["[x]", "[y]", "[z]"]
    assert axes[2].lines[0].get_ydata()[0] == 0.5
    axes = run.plot("hub.attitude", "hub.rate", unit=[None, "rpm"])
    assert [panel.get_ylabel() for panel in axes] == ["hub.attitude", "hub.rate (rpm)"]


@pytest.mark.parametrize(
    ("unit", "message"),
    [("degs", "no unit 'degs'"), ("deg", "is in m,"), (["deg"] * 2, "2 units"), (3, "no unit")],
)
def test_a_unit_that_does_not_fit_is_refused(unit, message):
    with pytest.raises(FlexcraftError, match=message):
        simulate(turning(), T).plot("hub.position", unit=unit)


def test_a_spectrum_is_about_the_body_axes_in_any_units():
    """A body that is turned by 180° nods about its x axis, by 0.001 rad at 2 Hz."""
    w, t = 4 * np.pi, np.arange(0, 20, 0.02)
    craft = turning((0.001 * w, 0, 0), (0, 0, 0, 1))
    craft.add("shake", blocks.Function(lambda t: np.array([-2 * 0.001 * w**2, 0, 0]) * np.sin(w * t)))
    craft.add("clock", blocks.Ramp(1.0))
    craft.connect("clock", "shake", "hub.torque")
    hertz, density = simulate(craft, t).spectrum(
        "hub.attitude[xyz]", segments=4, unit="arcsec", frequency_unit="Hz"
    )
    assert hertz[density[:, 0].argmax()] == pytest.approx(2)
    assert np.sqrt(density.sum(axis=0) * hertz[1]) == pytest.approx([206.265 / 2**0.5, 0, 0], abs=0.1)


def test_an_operating_point_has_angles():
    point = trim(turning((0, 0, 0), Rotation.from_rotvec([0.1, 0.2, 0.3])))
    assert point["hub.attitude[xyz]"] == pytest.approx([0.1, 0.2, 0.3])
    assert point["hub.attitude[y]"] == pytest.approx(0.2)


def test_sweeps_plot_in_degrees():
    rates = {"hub.rate[2]": np.radians([1, 3])}
    cases = sweep(
        turning(), T, initial=rates, outputs="hub.attitude", measure=lambda run: run["hub.attitude[z]"][-1]
    )
    assert np.allclose(cases.plot("hub.attitude", unit="deg").lines[2].get_ydata(), 2 * T)
    axes = cases.plot_map(unit="deg")
    assert np.allclose(axes.lines[0].get_ydata(), [4, 12]) and axes.get_ylabel() == "measure (deg)"


def test_a_budget_in_degrees_and_hertz():
    """Held noise through a slow lag has a density of 2 σ² T per hertz, halved at the corner."""
    rig = Diagram()
    rig.add("gust", blocks.Noise(np.radians(3), 0.001))
    rig.add("lag", blocks.Lag(1 / (2 * np.pi)))
    rig.connect("gust", "lag")
    budget, units = noise_budget(rig, "lag.y"), {"unit": "deg", "frequency_unit": "Hz"}
    hertz, density = budget.spectrum("lag.y", frequencies=[0.001, 1], **units)
    assert hertz == pytest.approx([0.001, 1]) and density == pytest.approx([0.018, 0.009], rel=1e-3)
    axes = budget.plot(**units)
    x, y = axes.lines[-1].get_data()
    assert np.interp(1, x, y) == pytest.approx(np.sqrt(0.018 * np.pi / 4), rel=0.01)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("frequency (Hz)", "cumulative RMS of lag.y (deg)")
