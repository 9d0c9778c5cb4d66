"""Jitter from the linear model, against closed forms and against runs with the wheels out of balance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from vibration import on

from flexcraft import blocks as b
from flexcraft.core import DesignError, FlexcraftWarning, ParameterError
from flexcraft.design import wheel_jitter
from flexcraft.solvers import flatten, simulate

Z = [0, 0, 1]


def test_a_spinning_wheel_makes_a_rigid_hub_cone():
    """I θ'' - i h θ' = U Ω² exp(i k Ω t), for the two tilts as one complex angle."""
    wheel = b.ReactionWheels(Z, inertia=0.5, dynamic_imbalance=1e-4, harmonics=[0.3, 0, 2e-5])
    jitter = wheel_jitter(on(b.RigidHub(9, [4, 4, 5]), wheel=wheel), "wheel", "base.attitude[xyz]", [3, 200])
    cones = np.array([1e-4 / (4 - 0.5), 2e-5 / (0.3 * (4 * 0.3 - 0.5))]) / np.sqrt(2)
    assert_allclose(jitter.contributions["base.attitude[x]"], [[cones]] * 2, rtol=1e-12)
    assert_allclose(
        jitter.rms["base.attitude[xyz]"], np.hypot(*cones) * np.array([[1, 1, 0]] * 2), atol=1e-17
    )


def isolated(damping):
    craft = on(b.FixedBase(), mount=b.SlidingJoint([0, 1, 0], stiffness=2 * 123.4**2, damping=damping))
    craft.add("housing", b.RigidBody(2, 0))
    craft.add("wheels", b.ReactionWheels([Z, Z], inertia=0.01, static_imbalance=[3e-5, 4e-5]))
    craft.attach("housing", "mount")
    craft.attach("wheels", "housing")
    return craft


@pytest.mark.parametrize("zeta", [1e-4, 0.05])
@pytest.mark.parametrize("ratios", [1, [2, -2]])
def test_the_worst_speed_is_found_between_two_that_are_far_from_it(zeta, ratios):
    jitter = wheel_jitter(
        isolated(4 * zeta * 123.4), "wheels", "mount.displacement", [20, 600], ratios=ratios
    )
    peak = 5e-5 / 2 / (2 * zeta * np.sqrt(1 - zeta**2)) / np.sqrt(2)
    assert jitter.worst["mount.displacement"] == pytest.approx(peak, rel=1e-3)
    speed = 123.4 / np.sqrt(1 - 2 * zeta**2) / np.max(ratios)
    assert jitter.worst_speed["mount.displacement"] == pytest.approx(speed, rel=1e-4)
    assert f"{jitter.worst['mount.displacement']:.4g} m" in repr(jitter)


def test_an_undamped_resonance_has_no_worst():
    with pytest.warns(FlexcraftWarning, match="123.4 rad/s .* no damping"):
        wheel_jitter(isolated(0), "wheels", "mount.displacement", [20, 600])


def observatory(*computer):
    craft = on(b.RigidHub(200, [60, 70, 80]))
    wheel = b.ReactionWheels(
        inertia=0.05,
        static_imbalance=[2e-5, 0, 0],
        dynamic_imbalance=[1e-5, 0, 0],
        positions=[0.1, 0, 0.2],
        max_speed=600,
    )
    craft.add("wheels", wheel)
    craft.attach("wheels", "base", at=[0.3, 0.2, -0.1])
    craft.add("hinge", b.Hinge([0, 1, 0], stiffness=5000, damping=20))
    craft.attach("hinge", "base", at=[-0.6, 0, 0.3])
    craft.add("panel", b.RigidBody(10, [2, 3, 5], mass_center=[-1, 0, 0]))
    craft.attach("panel", "hinge")
    craft.add("target", b.Constant([1, 0, 0, 0]))
    craft.add("law", b.QuaternionFeedback(300, 150))
    craft.add("tracker", b.StarTracker(period=0.2 if computer else None))
    craft.connect("target", "law.target")
    craft.connect("base.attitude", "tracker", "law.attitude")
    craft.connect("base.rate", "law.rate")
    for k, block in enumerate(computer):
        craft.add(f"stage{k}", block)
    craft.connect("law", *(f"stage{k}" for k in range(len(computer))), "wheels")
    return flatten(craft)


# At 64 rad/s the samplers see 1.17 rad/s, which the loop answers as if it were real.
@pytest.mark.parametrize(
    "computer", [(), (b.ZeroOrderHold(0.1, offset=0.03),), (b.ZeroOrderHold(0.1), b.Delay(0.02))], ids=len
)
def test_jitter_is_that_of_a_run(computer):
    craft, speeds = observatory(*computer), [2.0, 22.0, 64.0]
    names = ["base.rate", "hinge.angle", "law.torque"]
    jitter = wheel_jitter(craft, "wheels", names, speeds, ratios=[1, 0, 0], pade=6)
    times = np.sort(np.random.default_rng(0).uniform(-0.5, 0.5, 12000) + np.arange(12000)) / 150 + 20
    weights = np.hanning(len(times))
    for k, speed in enumerate(speeds):
        run = simulate(craft, times, initial={"wheels.momentum": [0.05 * speed, 0, 0]}, atol=1e-13, rtol=1e-7)
        for name in names:
            swing = run[name] - np.average(run[name], axis=0, weights=weights)
            found = np.sqrt(np.average(swing**2, axis=0, weights=weights))
            assert_allclose(jitter.rms[name][k], found, rtol=0.005, err_msg=f"{name} at {speed}")


def test_the_worst_may_be_where_a_sampler_takes_a_line_for_a_slow_motion():
    craft, name = observatory(b.ZeroOrderHold(0.1)), "base.attitude[z]"
    coarse = wheel_jitter(craft, "wheels", name, [40, 150], ratios=[1, 0, 0])
    near = np.add.outer([20 * np.pi, 40 * np.pi], np.linspace(-3, 3, 60)).ravel()
    fine = wheel_jitter(craft, "wheels", name, near, ratios=[1, 0, 0])
    assert coarse.worst[name] == pytest.approx(fine.rms[name].max(), rel=0.01)
    assert coarse.worst[name] > 50 * coarse.rms[name].max()


def test_the_plot_shows_the_peak_in_the_units_asked_for():
    jitter = wheel_jitter(observatory(), "wheels", "base.attitude[y]", np.linspace(10, 100, 4))
    axes = jitter.plot(unit="arcsec", speed_unit="rpm")
    speeds, heights = axes.lines[0].get_data()
    assert heights.max() == pytest.approx(206264.8 * jitter.worst["base.attitude[y]"])
    assert speeds[-1] == pytest.approx(954.93, rel=1e-5)
    assert axes.get_ylabel() == "RMS (arcsec)"
    with pytest.raises(ParameterError, match="no speed_unit 'rps'"):
        jitter.plot(speed_unit="rps")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wheels": "wheel"}, "Did you mean wheels"),
        ({"speeds": [0, 1]}, "speeds must be positive"),
        ({"ratios": [1, 2, 3]}, "one for each wheel"),
        ({"outputs": []}, "Give outputs"),
        ({"parameters": {"wheels.static_imbalance": 0}}, "wheels is balanced"),
    ],
)
def test_bad_requests_are_refused(change, message):
    with pytest.raises(ParameterError, match=message):
        wheel_jitter(isolated(1), **{"wheels": "wheels", "outputs": "mount.velocity", "speeds": 9} | change)


def test_an_unstable_loop_has_no_jitter_and_a_delay_needs_pade():
    craft = observatory(b.Delay(0.02))
    with pytest.raises(DesignError, match="Pass pade=4"):
        wheel_jitter(craft, "wheels", "base.rate", [50])
    with pytest.raises(DesignError, match="At a wheel speed of 50 rad/s the model is unstable"):
        wheel_jitter(craft, "wheels", "base.rate", [50], pade=2, parameters={"law.damping": -5})
