"""Blocks that declare where their equations hold."""

import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from diagrams import opaque

from flexcraft.blocks import Constant, Lag
from flexcraft.core import (
    Block,
    Clock,
    Diagram,
    DiagramError,
    Input,
    Output,
    ParameterError,
    SimulationError,
    State,
    TraceWarning,
    Validity,
    ValidityWarning,
)
from flexcraft.solvers import simulate, sweep, trim


class Tank(Block):
    leak: float = 0.0
    size: float = 1.0
    inflow = Input(default=1.0)
    level = State(0.0)
    filling = Validity("it is {:.0%} full. Lower the inflow.", limit=1)

    def derivative(self, t, x, u):
        return u.inflow - self.leak * x.level

    def output(self, t, x, u):
        return x.level / self.size


def holding(**blocks):
    diagram = Diagram()
    for name, block in blocks.items():
        diagram.add(name, block)
    return diagram


def only_warning(call):
    with pytest.warns(ValidityWarning) as caught:
        call()
    (warning,) = caught
    assert warning.filename == __file__
    return str(warning.message)


def test_a_run_warns_once_with_the_block_the_time_and_the_peak():
    tanks = holding(big=Tank(size=2.2), small=Tank(size=1.2), vast=Tank(size=9))
    assert only_warning(lambda: simulate(tanks, np.arange(7) / 2)) == (
        "small leaves its range of validity at t = 1.5, and is farthest out at t = 3: it is 250% full. "
        "Lower the inflow. big leaves its range of validity at t = 2.5, and is farthest out at t = 3: "
        "it is 136% full. Lower the inflow."
    )


def test_a_run_within_range_is_quiet_and_gives_the_measure_as_a_signal():
    assert simulate(holding(tank=Tank()), 0.99)["tank.filling"][-1] == pytest.approx(0.99)


def test_reading_the_initial_state_is_quiet():
    assert simulate(holding(tank=Tank()), [0], initial={"tank.level": 5})["tank.filling"] == [5]


def test_the_run_s_own_parameters_count_and_so_do_negative_values():
    message = only_warning(lambda: simulate(holding(tank=Tank()), 0.5, parameters={"tank.size": -0.25}))
    assert "200% full" in message
    assert float(re.search(r"t = ([\d.]+),", message)[1]) == pytest.approx(0.25, abs=1e-3)


def test_a_trim_outside_the_range_warns():
    assert trim(holding(tank=Tank(leak=2)))["tank.level"] == pytest.approx(0.5)
    message = only_warning(lambda: trim(holding(tank=Tank(leak=0.5))))
    assert message == "tank is outside its range of validity: it is 200% full. Lower the inflow."


@pytest.mark.parametrize("processes", [False, True])
def test_a_sweep_warns_once_and_keeps_its_results(processes):
    results = []

    def run():
        with ProcessPoolExecutor(1) as pool:
            cases = {"tank.size": [4, 0.5, 0.25, 0.8]}
            results.append(
                sweep(holding(tank=Tank()), 1, parameters=cases, executor=pool if processes else None)
            )

    assert re.match(r"3 of 4 cases .* case \[2\], tank leaves .* 400% full", only_warning(run))
    assert results[0].succeeded.all()


def test_a_run_that_fails_says_that_it_had_left_its_range():
    with pytest.raises(SimulationError, match="Before that, tank leaves its range"):
        simulate(holding(tank=Tank(leak=-1)), 1000)


def test_an_error_relative_to_a_signal_is_judged_against_its_peak():
    class Meter(Block):
        drift: float
        reading = Output()
        error = Validity("off by {:.0%}", limit=0.1, relative_to="reading")

        def output(self, t, x, u):
            return {"reading": 4 * np.sin(t), "error": self.drift * np.array([0, t])}

    simulate(holding(meter=Meter(0.1)), np.pi)
    assert only_warning(lambda: simulate(holding(meter=Meter(1 / np.pi)), np.pi)).endswith("off by 20%")


def test_sampled_blocks_and_python_blocks_are_checked_too():
    class Sampled(Tank):
        clock = Clock(1.0)

    class InPython(Tank):
        def output(self, t, x, u):
            return opaque(x.level)

    assert "200% full" in only_warning(lambda: simulate(holding(tank=Sampled()), 2.5))
    with pytest.warns(TraceWarning), pytest.warns(ValidityWarning, match="250% full"):
        simulate(holding(tank=InPython()), 2.5)


def test_a_range_does_not_stand_in_the_way_of_a_block_s_only_output():
    diagram = holding(tap=Constant(0.1), tank=Tank(), gauge=Lag(1.0))
    diagram.connect("tap", "tank", "gauge")
    assert simulate(diagram, 2)["tank"][-1] == pytest.approx(0.2)


def test_bad_declarations():
    with pytest.raises(ParameterError, match="at most one field"):
        Validity("{} and {}")
    with pytest.raises(ParameterError, match="limit must be positive"):
        Validity("too far", limit=0)

    class Slip(Tank):
        filling = Validity("too far", relative_to="levl")

    with pytest.raises(DiagramError, match="Did you mean level"):
        simulate(holding(tank=Slip()), 1)
