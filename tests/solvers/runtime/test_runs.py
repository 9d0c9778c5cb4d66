"""Parameters, continuing, pickling, failures and the Run itself."""

import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pytest
from diagrams import METHODS, chain, using, wired
from numpy.testing import assert_allclose

from flexcraft.blocks import Delay, Function, Gain, Integrator, Lag, Ode, Source, Step, Sum, ZeroOrderHold
from flexcraft.core import (
    Array,
    Block,
    FlexcraftError,
    FlexcraftWarning,
    Output,
    ParameterError,
    SimulationError,
    State,
    structural,
)
from flexcraft.solvers import flatten, simulate


class Decay(Block):
    rate: Array = 1.0
    start: float = 1.0
    power: float = structural(default=1.0)
    y = Output()

    @cached_property
    def twice(self):
        return 2 * self.rate

    def ports(self):
        return {"level": State(self.start * np.ones(np.shape(self.rate)[:1]))}

    def derivative(self, t, x, u):
        return -np.dot(self.twice, x.level) / 2

    def output(self, t, x, u):
        return x.level**self.power


def test_gains_and_initial_values_change_with_no_rebuild():
    model = flatten(wired(d=Decay()))
    assert_allclose(simulate(model, [1], parameters={"d.rate": 3, "d.start": 2})["d"], 2 * np.exp(-3))
    assert not model._compiled.variants


def test_a_parameter_that_shapes_a_block_rebuilds_it_once():
    model = flatten(wired(d=Decay()))
    for rate in (1, 2):
        assert_allclose(
            simulate(model, [1], parameters={"d.power": 2, "d.rate": rate})["d"], np.exp(-2 * rate)
        )
    assert len(model._compiled.variants) == 1


def test_a_zero_in_a_matrix_can_become_non_zero():
    model = flatten(wired(d=Decay(np.diag([1.0, 1.0]))))
    assert_allclose(
        simulate(model, [1], parameters={"d.rate": [[1, 2], [0, 1]]})["d"], [[-np.exp(-1), np.exp(-1)]]
    )


def test_a_parameter_used_in_a_branch_or_at_construction_is_followed():
    class Branching(Block):
        k: float = 1.0
        y = Output()

        def output(self, t, x, u):
            return t if self.k > 0 else -t

    class Precomputed(Branching):
        def check(self):
            object.__setattr__(self, "double", 2 * self.k)

        def output(self, t, x, u):
            return self.double * t

    run = simulate(flatten(wired(a=Branching(), b=Precomputed())), [2], parameters={"a.k": -1, "b.k": 3})
    assert (run["a"], run["b"]) == (-2, 12)


def test_jump_times_and_delays_follow_their_parameters():
    model = flatten(chain(step=Step(at=1), late=Delay(1), area=Integrator()))
    for at, delay in [(1, 1), (2, 1), (2, 0.5), (2, 0), (1, 1)]:
        assert_allclose(
            simulate(model, [5], parameters={"step.at": at, "late.delay": delay})["area"], 5 - at - delay
        )


def hybrid():
    blocks = {
        "r": Step(at=0.35),
        "e": Sum("+-"),
        "hold": ZeroOrderHold(0.1),
        "x": Integrator(),
        "late": Delay(0.27),
    }
    return wired(
        "r early e.u1",
        "e hold x late bend e.u2",
        early=Delay(0.9),
        bend=Function(lambda x: np.sin(x)),
        **blocks,
    )


def test_a_run_never_changes_the_model():
    diagram = hybrid()
    model = flatten(diagram)
    first = simulate(model, 5)["x"]
    simulate(model, 5, parameters={"hold.period": 0.2, "r.after": [1, 2]}, initial={"x": 3})
    diagram.add("later", Step())
    with ThreadPoolExecutor(2) as pool:
        assert all(np.array_equal(run["x"], first) for run in pool.map(simulate, [model] * 8, [5] * 8))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pause", [1.0, 1.33, 2.0])
def test_a_continued_run_equals_an_unbroken_one(method, pause):
    model = flatten(hybrid())
    first = pickle.loads(pickle.dumps(simulate(model, pause, **using(method))))
    second, whole = (
        simulate(model, [2.05, 3, 4], initial=initial, **using(method)) for initial in (first, None)
    )
    for name in ("x", "hold", "late"):
        assert_allclose(second[name], whole[name], atol=1e-9)


def test_continuing_tells_of_dropped_parameters_and_other_models():
    first = simulate(hybrid(), 1, parameters={"r.after": 2})
    with pytest.warns(FlexcraftWarning, match="r.after"):
        simulate(hybrid(), 2, initial=first)
    with pytest.raises(ParameterError, match="does not fit"):
        simulate(wired(d=Decay()), 2, initial=first)


def test_diagrams_models_and_runs_pickle_into_another_process():
    model = flatten(hybrid())
    run = simulate(model, 5)
    script = (
        "import pickle, sys; from flexcraft.solvers import simulate; d, m, r = pickle.load(sys.stdin.buffer);"
        "print(*[run['bend'][-1].hex() for run in (simulate(d, 5), simulate(m, 5), r)], "
        "'numba' in sys.modules)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], input=pickle.dumps((hybrid(), model, run))
    )
    assert printed.decode().split() == [run["bend"][-1].hex()] * 3 + ["False"]


def test_the_start_can_be_any_time():
    diagram = chain(u=Source(lambda t: 1 / t), area=Integrator())
    assert_allclose(simulate(diagram, [np.e], start=1)["area"], 1)


@pytest.mark.parametrize("method", METHODS)
def test_divergence_says_when_and_where(method):
    with pytest.raises(SimulationError, match=r"At t = (1|0\.9999).*rocket.x\[1\]") as caught:
        simulate(wired(rocket=Ode(lambda t, x, u: [-x[0], x[1] ** 2], [1, 1])), [0, 0.5, 2], **using(method))
    assert_allclose(pickle.loads(pickle.dumps(caught.value)).run["rocket"][:, 1], [1, 2], rtol=1e-7)


def test_exponential_growth_is_divergence_too():
    with pytest.raises(SimulationError, match=r"At t = 7\d\d.*diverges: x.x has reached"):
        simulate(wired(x=Ode(lambda t, x, u: x, 1.0)), 1000)


@pytest.mark.parametrize("method", METHODS)
def test_nan_is_traced_to_its_port(method):
    diagram = chain(u=Source(lambda t: 1 - t), root=Function(np.sqrt), twice=Gain(2), area=Integrator())
    with pytest.raises(SimulationError, match=r"root.y is NaN. It comes from sqrt\(-"):
        simulate(diagram, 2, **using(method))


def test_nan_in_an_unused_output_warns_when_read():
    with pytest.warns(FlexcraftWarning, match="u is NaN at t = 2"):
        simulate(chain(u=Source(lambda t: np.sqrt(1 - t))), [0, 2])["u"]


def test_a_hopeless_pace_stops_the_run():
    with pytest.raises(SimulationError, match="max_steps.*x.x.*Radau"):
        simulate(wired(x=Ode(lambda t, x, u: -1e9 * (x - np.cos(t)), 0.0)), 100, method="DOP853")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": [0, 2, 1]}, "sorted, but 2 comes before 1"),
        ({"t": -1}, "after the start"),
        ({"t": np.nan}, "NaN"),
        ({"t": []}, "end time or a list"),
        ({"t": range(10**11)}, "3.2e.03 GB.*max_bytes"),
        ({"t": np.broadcast_to(0.0, 10**11)}, "max_bytes"),
        ({"max_bytes": 1000}, "limit is 1e-06 GB"),
        ({"rtoll": 1e-3}, "no keyword 'rtoll'. Did you mean rtol"),
        ({"rtol": 0}, "rtol must be positive"),
        ({"method": "euler"}, "DOP853"),
        ({"method": "RK4"}, "step="),
        ({"step": 0.1}, "step="),
        ({"parameters": {"lag.time_constnat": 1}}, "Did you mean lag.time_constant"),
        ({"parameters": {"lag.time_constant": -1}}, "lag.time_constant.*positive"),
        ({"parameters": {"step.after": np.nan}}, "step.after.*NaN"),
        ({"initial": {"lag.u": 1}}, "lag.u is not a state"),
        ({"initial": {"lag": [1, 2]}}, "shape"),
        ({"initial": [1]}, "dict"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(FlexcraftError, match=message):
        simulate(chain(step=Step(), lag=Lag(1.0)), **{"t": 1} | arguments)


def test_any_port_by_name():
    run = simulate(chain(step=Step([1, 2]), lag=Lag(1.0)), [0, 1])
    assert run["lag.u"].shape == (2, 2) and run["lag.u[1]"].tolist() == [2, 2]
    assert "lag.y" in run and "lag.z" not in run and "step.y" in list(run)
    with pytest.raises(KeyError, match="Did you mean lag"):
        run["lagg.y"]


def test_plots_overlay():
    model = flatten(chain(step=Step([1, 2]), lag=Lag(1.0)))
    axes = simulate(model, 1).plot("lag.y", "step.y", label="a")
    run = simulate(model, 1, parameters={"lag.time_constant": 2})
    assert run.plot("lag.y", "step.y", axes=axes, label="b") is axes
    assert [line.get_label() for line in axes[0].lines] == ["a [0]", "a [1]", "b [0]", "b [1]"]
    assert np.array_equal(axes[0].lines[3].get_ydata(), run["lag"][:, 1])


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.parametrize("sine", ["np.sin", "(lambda v: special.sindg(np.degrees(v)))"])
def test_a_long_run_shows_progress_and_stops_at_ctrl_c(sine):
    script = f"""
import signal, warnings, numpy as np
from scipy import special
from flexcraft.blocks import Ode
from flexcraft.core import Diagram
from flexcraft.solvers import simulate
signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.simplefilter("ignore")
d = Diagram("swing")
d.add("x", Ode(lambda t, x, u: [x[1], -{sine}(x[0])], [1, 0]))
try:
    simulate(d, 1e12, max_steps=1e20)
except KeyboardInterrupt as stop:
    print("interrupted" * (stop.run["x"][0].tolist() == [1, 0]))
"""
    import termios

    screen, terminal = os.openpty()  # the bar stays out of pipes and files
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=terminal) as child:
        os.close(terminal)
        try:
            shown = b""
            while b"%|" not in shown and child.poll() is None:
                shown += os.read(screen, 200)
            time.sleep(0.1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[0].strip() == b"interrupted" and b"swing:" in shown
        finally:
            child.kill()
            os.close(screen)


def test_a_smooth_run_continues():
    model = flatten(wired(d=Decay()))
    assert_allclose(simulate(model, [1, 2], initial=simulate(model, 1))["d"], np.exp([-1, -2]))


def test_a_rebuild_does_not_read_outside_variables_again():
    scale = [2.0]
    model = flatten(chain(d=Decay(), f=Function(lambda y: scale[0] * y)))
    scale[0] = 5.0
    assert_allclose(simulate(model, [1], parameters={"d.power": 2})["f"], 2 * np.exp(-2))
