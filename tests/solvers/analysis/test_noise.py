"""Noise budgets against closed forms, integrals of spectra, and long runs."""

import numpy as np
import pytest
from loops import held_hub, ring, two_rates

from flexcraft import blocks as b
from flexcraft.core import (
    Block,
    Clock,
    DesignError,
    Diagram,
    DiagramError,
    Input,
    Output,
    ParameterError,
    Random,
    State,
)
from flexcraft.solvers import noise_budget, simulate


def chain(**parts):
    rig = Diagram("rig")
    for name, block in parts.items():
        rig.add(name, block)
    rig.connect(*parts)
    return rig


def disturbed(diagram, source, port, **noises):
    diagram.disconnect(port)
    adder = f"adder_{next(iter(noises))}"
    diagram.add(adder, b.Sum("+" * (1 + len(noises))))
    diagram.connect(source, f"{adder}.u1")
    for k, (name, noise) in enumerate(noises.items(), 2):
        diagram.add(name, noise)
        diagram.connect(name, f"{adder}.u{k}")
    diagram.connect(adder, port)
    return diagram


def through_a_lag(deviation, period, time_constant):
    """The variance over time: the held noise has a triangle for its autocorrelation."""
    return deviation**2 * (1 + time_constant / period * np.expm1(-period / time_constant))


def test_pointing_under_held_torque_noise():
    craft = disturbed(
        held_hub(20, 140, [1000] * 3), "law.torque", "hub.torque", gust=b.Noise([0.01] * 3, 0.5)
    )
    budget = noise_budget(craft, ["hub.attitude[x]", "hub.rate"])
    assert budget.rms["hub.attitude[x]"] == pytest.approx(1.336169e-4, rel=4e-7)
    assert budget.rms["hub.rate"].shape == (3,) and budget.shares["hub.attitude[x]"] == {"gust": 1}
    w, density = budget.spectrum("hub.attitude[x]", frequencies=[0, 1e-3, 0.1, 3, 20])
    held = 0.01**2 * 0.5 / np.pi * np.sinc(w * 0.25 / np.pi) ** 2
    assert density == pytest.approx(held / np.abs(10 + 140j * w - 1000 * w**2) ** 2, rel=1e-7, abs=0)
    assert budget.spectrum("hub.rate", frequencies=[1, 2])[1].shape == (2, 3)


@pytest.mark.parametrize("time_constant", [1e-6, 0.3, 1e4])
def test_sources_with_unrelated_clocks_each_have_their_share(time_constant):
    rig = chain(zero=b.Constant(0.0), lag=b.Lag(time_constant))
    noises = {"fast": b.Noise(2.0, 0.01), "slow": b.Noise(0.5, np.pi / 10, offset=0.1)}
    budget = noise_budget(disturbed(rig, "zero", "lag.u", **noises), ["lag.y", "lag.u"])
    wanted = {
        "fast": through_a_lag(2, 0.01, time_constant),
        "slow": through_a_lag(0.5, np.pi / 10, time_constant),
    }
    assert budget.contributions["lag.y"] == pytest.approx({k: v**0.5 for k, v in wanted.items()}, rel=1e-7)
    assert budget.rms["lag.u"] == pytest.approx(np.hypot(2, 0.5))


def test_a_delay_outside_any_loop_changes_nothing_but_an_echo_does():
    for parts in ({"link": b.Delay(0.37), "lag": b.Lag(0.3)}, {"lag": b.Lag(0.3), "link": b.Delay(0.37)}):
        budget = noise_budget(chain(noise=b.Noise(1.0, 0.1), **parts), f"{list(parts)[-1]}.y")
        assert list(budget.rms.values()) == pytest.approx([through_a_lag(1, 0.1, 0.3) ** 0.5], rel=1e-8)
    echo = chain(noise=b.Noise(1.0, 0.1), shaper=b.Shaper([0, 0.025], [0.5, 0.5]))
    assert noise_budget(echo, "shaper.y").rms["shaper.y"] ** 2 == pytest.approx(0.5 + 0.5 * 0.75)


def test_a_continuous_loop_with_a_delay():
    loop = ring(plant=b.Integrator(), law=b.Gain(-2.0), link=b.Delay(0.33))
    budget = noise_budget(disturbed(loop, "link", "plant.u", noise=b.Noise(1.0, 0.1)), "plant.y")
    w = np.linspace(1e-9, 2000, 400_001)
    density = 0.1 / np.pi * np.sinc(w * 0.05 / np.pi) ** 2 / np.abs(1j * w + 2 * np.exp(-0.33j * w)) ** 2
    assert budget.rms["plant.y"] ** 2 == pytest.approx(np.trapezoid(density, w), rel=1e-7)


def test_a_loop_with_two_clocks_against_a_long_run():
    loop = disturbed(two_rates(), "angle", "tracker.u", star=b.Noise(0.01, 0.5))
    loop = disturbed(loop, "computer", "rate.u", gust=b.Noise(0.1, 0.04))
    budget = noise_budget(loop, ["angle.y", "rate.y", "computer.y"])
    run = simulate(loop, np.arange(0, 6000, 0.0473), progress=False)
    for name, rms in budget.rms.items():
        assert run[name].std() == pytest.approx(rms, rel=0.03)
        w, density = budget.spectrum(name)
        assert np.trapezoid(density, w) == pytest.approx(rms**2, rel=5e-3)
    w, measured = run.spectrum("rate.y", segments=400)
    assert measured[2:60] == pytest.approx(budget.spectrum("rate.y", frequencies=w[2:60])[1], rel=0.25)
    curves = {line.get_label(): line.get_ydata()[-1] for line in budget.plot("rate.y", run=run).lines}
    wanted = budget.contributions["rate.y"] | dict.fromkeys(["total", "run"], budget.rms["rate.y"])
    assert curves == pytest.approx(wanted, rel=0.03)


class Drifting(Block):
    """A sensor with white noise, and a bias that walks."""

    u = Input(())
    y = Output()
    bias = State(0.0, discrete=True)
    clock = Clock(0.1)
    white = Random()
    walk = Random()

    def output(self, t, x, u):
        return u.u + x.bias + 0.3 * u.white

    def update(self, t, x, u):
        return x.bias + 0.02 * u.walk


def test_a_walk_that_a_filter_takes_out_has_a_steady_share():
    rig = chain(
        zero=b.Constant(0.0), sensor=Drifting(), washout=b.TransferFunction([1, -1], [1, -0.9], period=0.1)
    )
    wanted = {"sensor.white": 0.3 * np.sqrt(2 / 1.9), "sensor.walk": 0.02 / np.sqrt(1 - 0.81)}
    assert noise_budget(rig, "washout.y").contributions["washout.y"] == pytest.approx(wanted)
    with pytest.raises(DesignError, match="sensor.y drifts without bound"):
        noise_budget(rig, "sensor.y")


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (b.Integrator(), "drifts without bound"),
        (b.TransferFunction([1], [1, 0, 0]), "drifts without bound"),
        (b.TransferFunction([1 + 1e-5, 1e-5], [1, 1, 0]), "drifts without bound"),
        (b.TransferFunction([1], [1, 0, 4]), "undamped mode, at 2 rad/s"),
        (b.TransferFunction([1], [1, -0.1]), "unstable, with a pole at 0.1"),
    ],
)
def test_no_steady_state_is_said_plainly(plant, words):
    with pytest.raises(DesignError, match=words):
        noise_budget(chain(noise=b.Noise(1.0, 0.1), plant=plant), "plant.y")


def test_a_free_position_and_a_hidden_undamped_mode_do_no_harm():
    def craft(damping_ratio, axes):
        craft = held_hub(400, 600, [500] * 3)
        for name, axis in axes.items():
            craft.add(
                name,
                b.FlexibleBeam(length=5, EI=900, mass_per_length=1, modes=1, damping_ratio=damping_ratio),
            )
            craft.attach(f"{name}.root", "hub", at=axis, axis=axis)
        return disturbed(craft, "law.torque", "hub.torque", gust=b.Noise([0.1] * 3, 0.2))

    wings = {"east": [0.6, 0.8, 0], "west": [-0.6, -0.8, 0]}
    undamped, damped = (noise_budget(craft(ratio, wings), "hub.attitude[xyz]").rms for ratio in (0, 1e-7))
    assert undamped["hub.attitude[xyz]"] == pytest.approx(damped["hub.attitude[xyz]"], rel=1e-5)


def test_the_spectrum_of_a_run_holds_its_variance():
    run = simulate(chain(tone=b.Sine(2.0, 7.0), lag=b.Lag(1.0)), np.arange(0, 200, 0.02))
    w, density = run.spectrum("tone.y")
    assert np.trapezoid(density, w) == pytest.approx(2, rel=1e-3)
    assert w[density.argmax()] == pytest.approx(7, abs=w[1])
    with pytest.raises(ParameterError, match="even output times"):
        simulate(chain(tone=b.Sine(2.0, 7.0), lag=b.Lag(1.0)), np.geomspace(1, 9, 500)).spectrum("lag.y")


def test_bad_input():
    with pytest.raises(DesignError, match="no random source"):
        noise_budget(two_rates(), "angle.y")
    budget = noise_budget(chain(noise=b.Noise([1.0, 2.0], 0.1), lag=b.Lag(1.0)), "lag.y")
    with pytest.raises(DiagramError, match="Did you mean noise"):
        budget.spectrum("lag.y", "nois")
    with pytest.raises(ParameterError, match=r"Plot one, such as lag.y\[0\]"):
        budget.plot("lag.y")
