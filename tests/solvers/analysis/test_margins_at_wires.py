"""Margins at a wire, with delays and clocks, against closed forms and separate counts of unstable roots."""

from dataclasses import astuple

import control
import numpy as np
import pytest
from loops import Axis, held_hub, ring, two_rates
from scipy.linalg import expm
from scipy.optimize import brentq

from flexcraft import blocks as b
from flexcraft.core import DesignError, FlexcraftWarning, ParameterError
from flexcraft.solvers import (
    disk_margins,
    flatten,
    linearize,
    loop_transfer,
    margins,
    mode_table,
    simulate,
    stability_boundary,
    track_roots,
)

s = control.tf("s")


def delayed(forward, delay):
    return ring(plant=b.from_control(forward), law=b.Gain(-1.0), link=b.Delay(delay))


def flexible(frequency, gain=1.0, damping=0.001):
    return (
        (s + 0.3) / (0.001 * s + 1) * (1 / s**2 + gain / (s**2 + 2 * damping * frequency * s + frequency**2))
    )


def unstable_roots(forward, delay):
    """By the argument principle, on the characteristic function."""
    points = 1j * np.append(np.arange(0, 200, 2e-3), np.geomspace(200, 1e7, 20000))
    above, below = forward.num[0][0], forward.den[0][0]
    phase = np.unwrap(
        np.angle(np.polyval(below, points) + np.polyval(above, points) * np.exp(-points * delay))
    )
    return round((len(below) - 1) / 2 - (phase[-1] - phase[0]) / np.pi)


def test_a_delayed_integrator():
    wanted = (np.pi / 0.8, np.pi / 0.4, 0, np.nan, np.degrees(np.pi / 2 - 0.4), 2, np.pi / 4 - 0.2)
    loop = flatten(delayed(2 / s, 0.2))
    for wire in ("plant.u", "plant.y", "link.u"):
        assert astuple(margins(loop, wire)) == pytest.approx(wanted, rel=1e-9, nan_ok=True)
    data = loop_transfer(loop, "plant.u", frequencies=np.geomspace(0.01, 100, 2000))
    assert astuple(margins(data)) == pytest.approx(wanted, rel=1e-7, nan_ok=True)


@pytest.mark.parametrize("seed", range(8))
def test_delayed_modes_turn_unstable_exactly_at_the_margins(seed):
    rng = np.random.default_rng(seed)
    forward, delay = flexible(rng.uniform(5, 150), rng.uniform(-0.3, 1)), rng.uniform(0.02, 0.4)
    if unstable_roots(forward, delay):
        with pytest.raises(DesignError, match="unstable"):
            margins(delayed(forward, delay), "plant.u")
        return
    found = margins(delayed(forward, delay), "plant.u")
    for share, unstable in ((0.5, False), (0.98, False), (1.02, True)):
        assert bool(unstable_roots(found.gain**share * forward, delay)) == unstable
        assert bool(unstable_roots(forward, delay + share * found.delay)) == unstable


def test_a_direct_path_round_a_delay():
    assert margins(delayed(0.25 * (s + 0.5) / (s + 1), 0.3), "plant.u").gain == pytest.approx(4, rel=2e-3)
    with pytest.raises(DesignError, match="unstable"):
        margins(delayed(1.2 * (s + 0.5) / (s + 1), 0.3), "plant.u")


@pytest.mark.parametrize(
    "verdict",
    [
        lambda loop: loop_transfer(loop, "plant.u", pade=4),
        lambda loop: linearize(loop, "plant.u", "plant.y", pade=4),
        lambda loop: mode_table(loop, pade=4),
        lambda loop: track_roots(loop, "law.k", [-1, -1.1], pade=4),
        lambda loop: stability_boundary(loop, "law.k", -1, -10, pade=4),
    ],
)
def test_an_approximation_that_hides_an_unstable_mode_is_exposed(verdict):
    assert unstable_roots(flexible(140), 0.2) == 2
    with pytest.warns(FlexcraftWarning, match=r"pade=4 hides an unstable pole at 0\.3.* ± 140"):
        verdict(delayed(flexible(140), 0.2))


def test_an_approximation_that_flatters_a_margin_is_exposed():
    loop = delayed(2 / s, 0.2)
    with pytest.warns(FlexcraftWarning, match="gain margin of 5, where the exact delay gives 3.927"):
        margins(loop_transfer(loop, "plant.u", pade=1))
    assert margins(loop_transfer(loop, "plant.u", pade=4)).gain == pytest.approx(np.pi / 0.8, rel=1e-4)


@pytest.mark.parametrize("between", [{}, {"computer": b.ZeroOrderHold(0.1)}, {"link": b.Delay(0.1)}])
def test_another_axis_that_diverges_is_not_overlooked(between):
    craft = flatten(held_hub([-40, 40, 40], 60, **between, wheels=b.Lag(0.1)))
    options = {"frequencies": [1, 2]} if "link" in between else {}
    with pytest.warns(FlexcraftWarning, match=r"outside the loop.*0\.2.*hub.attitude\[x\]"):
        loop_transfer(craft, "wheels.u[2]", **options)
    for analysis in (margins, disk_margins):
        with pytest.raises(DesignError, match="unstable"):
            analysis(craft, "wheels.u[2]")


def over_a_slow_period(torque=1.0, angle=1.0, h=0.1):
    """The largest root of the two-rate loop, stepped by hand, with a factor in either wire."""
    k = torque
    step = np.array(
        [[1, h - 1.5 * k * h * h, -k * angle * h * h], [0, 1 - 3 * k * h, -2 * k * angle * h], [0, 0, 1]]
    )
    return np.abs(np.linalg.eigvals((np.linalg.matrix_power(step, 5) @ [[1, 0], [0, 1], [1, 0]])[:2])).max()


@pytest.mark.parametrize(
    ("wire", "factor", "gain", "frequency"),
    [("tracker.y", "angle", 8.227237, 3.424026), ("computer.y", "torque", 20 / 3, 2 * np.pi)],
)
def test_two_clocks(wire, factor, gain, frequency):
    found = margins(two_rates(), wire)
    assert (found.gain, found.gain_frequency, found.lower_gain) == pytest.approx(
        (gain, frequency, 0), rel=1e-6
    )
    lag = brentq(lambda lag: over_a_slow_period(**{factor: np.exp(-1j * lag)}) - 1, 0, 1.5)
    assert found.phase_degrees == pytest.approx(np.degrees(lag), rel=1e-7)
    rim = np.exp(1j * np.linspace(0, np.pi, 400)) * disk_margins(two_rates(), wire).alpha / 2
    assert max(over_a_slow_period(**{factor: f}) for f in (1 + rim) / (1 - rim)) == pytest.approx(1, abs=1e-4)


def test_the_delay_margin_of_a_sampled_loop_is_a_true_delay():
    # x' = -k x[tick], a fraction d of a period late: z² + (k (1 - d) - 1) z + k d = 0, marginal at k d = 1.
    found = margins(ring(plant=b.Integrator(), law=b.Gain(-1.6), hold=b.ZeroOrderHold(1.0)), "hold.y")
    assert found.delay == pytest.approx(1 / 1.6, rel=1e-7)


@pytest.mark.parametrize("order", ["hold link lag plant", "hold lag link plant", "link hold lag plant"])
@pytest.mark.parametrize("delay", [0.03, 0.2, 0.27])
def test_a_delay_anywhere_in_a_sampled_loop(order, delay):
    parts = {
        "hold": b.ZeroOrderHold(0.2),
        "link": b.Delay(delay),
        "lag": b.Lag(0.05),
        "plant": b.Integrator(),
    }
    loop = ring(**{name: parts[name] for name in order.split()}, law=b.Gain(-1.0))
    whole, part = divmod(delay + 1e-13, 0.2)
    flow = np.array([[-20.0, 0, 20], [1, 0, 0], [0, 0, 0]])
    early, late = expm(flow * part), expm(flow * (0.2 - part))

    def L(z):  # the held value arrives partway through a period
        drive = late[:2, 2] + late[:2, :2] @ early[:2, 2] / z
        return np.linalg.solve(z * np.eye(2) - expm(flow * 0.2)[:2, :2], drive)[1] / z**whole

    angle = brentq(lambda angle: np.angle(-L(np.exp(1j * angle))), 0.3, 2.0)
    found = margins(loop, "hold.y")
    assert (found.gain, found.gain_frequency) == pytest.approx(
        (-1 / L(np.exp(1j * angle)).real, angle / 0.2), rel=1e-7
    )


def test_a_run_grows_just_past_the_margins_of_a_continuous_wire_between_two_clocks():
    loop = two_rates()
    loop.disconnect("rate.u")
    for name, block in {"motor": b.Lag(0.05), "gain": b.Gain(1.0), "link": b.Delay(0.02)}.items():
        loop.add(name, block)
    loop.connect("computer", "motor", "gain", "link", "rate")
    loop = flatten(loop)
    found = margins(loop, "gain.u")

    def growth(parameters):
        rate = np.abs(
            simulate(loop, np.arange(0, 120, 0.1), initial={"rate": 1}, parameters=parameters)["rate.y"]
        )
        return rate[-300:].max() / rate[300:600].max()

    assert growth({"gain.k": 0.99 * found.gain}) < 1 < growth({"gain.k": 1.01 * found.gain})
    assert (
        growth({"link.delay": 0.02 + 0.99 * found.delay})
        < 1
        < growth({"link.delay": 0.02 + 1.01 * found.delay})
    )


def test_data_that_cannot_give_margins_says_so():
    frequencies = np.geomspace(0.01, 100, 300)
    for unstable in (
        9 / (s + 1) ** 3,
        3 / (s * (s + 1) ** 2),
        1 / (s**2 * (s + 1)),
        -2 / (s + 1),
        -1 / (s * (s + 1)),
    ):
        with pytest.raises(DesignError, match="unstable"):
            margins(control.frd(unstable, frequencies))
    for stable in (3 / (s - 1), 2 * (s + 1) ** 2 / s**3, (s + 1) / s**2, -0.25 / (s + 1)):
        assert astuple(margins(control.frd(stable, frequencies)))[::2] == pytest.approx(
            astuple(margins(stable))[::2], rel=1e-3
        )
    with pytest.warns(FlexcraftWarning, match="Add frequencies"):
        margins(control.frd(flexible(9), frequencies))
    with pytest.warns(FlexcraftWarning, match="outside the data"):
        margins(control.frd(1000 / s, frequencies))
    with pytest.warns(FlexcraftWarning, match="closed loop is unstable"):
        loop_transfer(delayed(flexible(140), 0.2), "plant.u", frequencies=frequencies)


def test_an_undamped_closed_loop_is_named():
    loop = ring(
        plant=Axis(np.array([3.0]), np.array([0.0]), 0.0), law=b.TransferFunction([-1, -0.2], [0.1, 1])
    )
    assert "undamped at 3 rad/s" in repr(margins(loop, "plant.u"))
    assert "undamped at 1 rad/s" in repr(margins(1 / s**2))


def test_a_wire_outside_every_loop_is_no_sign_of_health():
    with pytest.warns(FlexcraftWarning, match="No feedback passes through command.y"):
        margins(held_hub(40, 60), "command.y[1]")


def test_the_disk_of_a_spinning_satellite():
    loop = ring(plant=b.StateSpace([[0, 10], [-10, 0]], np.eye(2), [[1, 10], [-10, 1]]), law=b.Gain(-1.0))
    found = disk_margins(loop, "plant.u")
    assert found.alpha == pytest.approx(2 / (10 + np.sqrt(101)), rel=1e-9)
    assert found.frequency == pytest.approx(np.sqrt(101) - 10, rel=1e-2)
    assert (found.lower_gain, found.gain, found.phase_degrees) == pytest.approx(
        (0.904988, 1.104988, 5.7106), rel=1e-5
    )
    alone = disk_margins(loop, "plant.u[0]")
    assert (alone.alpha, alone.gain, alone.phase_degrees) == pytest.approx((2, np.inf, 90))


@pytest.mark.parametrize("seed", range(4))
def test_the_disk_of_three_coupled_channels_against_a_search_over_phases(seed):
    rng = np.random.default_rng(seed)
    mixing, units = np.eye(3) + 0.25 * rng.normal(size=(3, 3)), np.diag([1e-3, 1, 1e4])
    mixed = b.Gain(-units @ mixing @ np.linalg.inv(units))
    found = disk_margins(ring(plant=b.Integrator(np.zeros(3)), law=mixed, link=b.Delay(0.2)), "plant.u")
    turns = np.exp(2j * np.pi * np.arange(36) / 36)
    phases = np.array([[1, first, second] for first in turns for second in turns])

    def mu(w):
        M = np.linalg.inv(np.eye(3) + mixing * np.exp(-0.2j * w) / (1j * w)) - np.eye(3) / 2
        return np.abs(np.linalg.eigvals(phases[:, :, None] * M)).max()

    assert found.alpha * mu(found.frequency) == pytest.approx(1, abs=2e-3)
    assert all(found.alpha * mu(w) <= 1 + 1e-9 for w in found.frequency * np.geomspace(0.1, 10, 11))


def test_the_nichols_plot_marks_the_margins():
    axes = margins(4 / (s + 1) ** 3).plot()
    marks = {line.get_label().split()[0]: line.get_xydata()[-1] for line in axes.lines[2:]}
    assert marks["gain"] == pytest.approx([-180, -20 * np.log10(2)])
    assert marks["phase"] == pytest.approx([-3 * np.degrees(np.arctan(np.sqrt(4 ** (2 / 3) - 1))), 0])
    frequencies, values = margins(two_rates(), "angle.u").response()
    wanted = loop_transfer(two_rates(), "tracker.y", frequencies=frequencies)
    assert values == pytest.approx(wanted.frdata[0, 0], rel=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: margins(held_hub(40, 60)), "wire must be one name"),
        (lambda: margins(held_hub(40, 60), "hub.torque"), "3 channels.*disk_margins"),
        (lambda: margins(1 / s, "plant.u"), "linear already"),
        (lambda: disk_margins(control.ss(-1, [[1, 1]], 1, [[0, 0]])), "2 inputs and 1 outputs"),
        (
            lambda: track_roots(two_rates(), "damping.k", [-1, -2], at=lambda: None),
            "at= must take 1 argument",
        ),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ParameterError, match=words):
        call()
