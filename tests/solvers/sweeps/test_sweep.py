import os
import pickle
import signal
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from diagrams import chain, wired
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from flexcraft import blocks as b
from flexcraft.core import DiagramError, FlexcraftWarning, ParameterError, SimulationError
from flexcraft.solvers import flatten, simulate, sweep, trim
from flexcraft.solvers._compiler import _program

T = np.linspace(0, 2, 5)


@pytest.fixture(scope="module")
def model():
    return flatten(chain(step=b.Step(), lag=b.Lag(1)))


def final(run):
    return run["lag"][-1]


def test_a_grid_is_labelled_by_case(model):
    taus, starts = np.array([0.5, 1, 2]), np.array([0, 5])
    result = sweep(
        model, T, parameters={"lag.time_constant": taus, "step.after": 3}, initial={"lag.x": starts}
    )
    assert (result.axes, result.keys()) == ({"lag.time_constant": 3, "lag.x": 2}, ["lag.x"])
    assert_allclose(result["lag.x"], 3 + (starts[:, None] - 3) * np.exp(-T / taus[:, None, None]), atol=1e-7)
    assert_array_equal(result.cases["lag.x"], [starts] * 3)
    assert_array_equal(result.cases["step.after"], np.full((3, 2), 3))
    assert result.succeeded.all() and not result.interrupted and "6 succeeded" in repr(result)
    assert_array_equal(pickle.loads(pickle.dumps(result))["lag.x"], result["lag.x"])


def test_paired_names_vectors_and_an_end_time():
    diagram = chain(c=b.Constant([0, 0]), g=b.Gain(1), p=b.Integrator())
    result = sweep(
        diagram, 2, parameters={("c.value", "g.k"): [([1, 2], 3), ([4, 5], 6)]}, outputs=["p", "p.y[1]"]
    )
    assert result["p"].shape == (2, 1001, 2) and result.t[-1] == 2
    assert_allclose(result["p.y[1]"][:, -1], [12, 60])
    assert_array_equal(result.cases["c.value"], [[1, 2], [4, 5]])


def test_single_elements():
    diagram = chain(c=b.Constant([1, 2]), p=b.Integrator([10, 20]))
    result = sweep(diagram, [1], parameters={"c.value[1]": [3, 4]}, initial={"p.x[0]": 5})
    assert_allclose(result["p.x"][:, 0], [[6, 23], [6, 24]])


@pytest.mark.parametrize("given", [{"initial": {"p.x": [3, 4]}}, {"parameters": {"c.value": [3, 4]}}])
def test_a_vector_is_not_mistaken_for_an_axis(given):
    with pytest.raises(ParameterError, match="put it in a further list"):
        sweep(chain(c=b.Constant([1, 2]), p=b.Integrator()), 1, **given)


def test_cases_start_from_a_trim_point():
    diagram = chain(c=b.Constant([0, 0]), p=b.Lag(1))
    result = sweep(
        diagram, T, parameters={"p.time_constant": [1, 2]}, initial=trim(diagram, {"p": [3, 4]}, "c")
    )
    assert_allclose(result["p.x"], np.broadcast_to([3, 4], (2, 5, 2)))


def test_random_cases_repeat_and_keep_their_draws_when_more_is_asked(model):
    tau, after = {"lag.time_constant": stats.uniform(1, 2)}, {"step.after": lambda rng: rng.normal()}
    few = sweep(model, 1, parameters=tau, samples=5, measure=final)
    more = sweep(model, 1, parameters=after | tau, initial={"lag": [0, 1]}, samples=8, measure=final)
    other = sweep(model, 1, parameters=tau, samples=5, seed=1, measure=final)
    drawn = more.cases["lag.time_constant"]
    assert more.axes == {"lag": 2, "sample": 8} and len(set(drawn.flat)) == 8
    assert_array_equal(drawn[1, :5], few.cases["lag.time_constant"])
    assert not np.isin(other.measured, few.measured).any()
    assert_allclose(more.measured[0], more.cases["step.after"][0] * (1 - np.exp(-1 / drawn[0])), atol=1e-8)


def test_measures_of_any_kind(model):
    cases = {"step.after": [1, 2]}
    named = sweep(model, T, parameters=cases, measure=lambda run: {"all": run["lag"], "high": final(run) > 1})
    assert named["all"].shape == (2, 5) and named["high"].tolist() == [False, True] and named.t is None
    runs = sweep(model, T, parameters=cases, measure=lambda run: run).measured
    assert runs[1].parameters == {"step.after": 2}
    assert sweep(model, T, measure=lambda run: run.method, method="BS3").measured == "BS3"


def test_parameters_that_rebuild_a_block():
    diagram = chain(step=b.Step(), p=b.TransferFunction([1], [1, 1]))
    result = sweep(
        diagram, [1], parameters={"p.denominator": [[1, 0], [1, 0, 0], [1, 0, 0, 0]]}, outputs="p.y"
    )
    assert_allclose(result["p.y"][:, 0], [1, 1 / 2, 1 / 6])


def test_a_run_that_an_event_stops_is_padded():
    diagram = chain(c=b.Constant(1), p=b.Integrator(), end=b.Crossing(1.2, stop=True))
    result = sweep(diagram, T, parameters={"c.value": [0.5, 1]})
    assert_allclose(result["p.x"], [T / 2, [0, 0.5, 1, np.nan, np.nan]])


def test_failed_cases_are_kept_apart():
    diagram = wired("p f g p", p=b.Integrator(1), f=b.Function(np.square), g=b.Gain(1))
    with pytest.warns(
        FlexcraftWarning, match=r"3 of 5 cases failed.*Case \[1\] \(g.k = 1\): SimulationError"
    ):
        result = sweep(
            diagram,
            T,
            parameters={"g.k": [-1, 1, np.nan, 0, -2]},
            outputs="p",
            measure=lambda run: 1 / float(1 - run["p"][-1]),
        )
    assert result.succeeded.tolist() == [True, False, False, False, True]
    assert_allclose(result.measured, [1.5, np.nan, np.nan, np.nan, 1.25])
    assert np.isnan(result["p"][1:4]).all()
    assert [type(failure.error) for failure in result.failures] == [
        SimulationError,
        ParameterError,
        ZeroDivisionError,
    ]
    assert result.failures[0].error.time == pytest.approx(1, abs=1e-3)
    with pytest.raises(SimulationError):
        simulate(diagram, T, parameters=result.failures[0].parameters)


def test_an_interrupt_returns_the_finished_cases_and_ends_the_running_one():
    diagram = chain(it=b.Ode(lambda t, x, u: [u * x[1], -u * x[0]], [1, 0]))
    diagram.add("speed", b.Constant(1))
    diagram.connect("speed", "it")
    threads, timer = set(), threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT])

    def measure(run):
        threads.add(threading.current_thread())
        if run.parameters["speed.value"] == 2:
            timer.start()
        return run["it"][-1, 0]

    with pytest.warns(FlexcraftWarning, match="interrupted after 2 of 4"):
        result = sweep(
            diagram,
            [1],
            parameters={"speed.value": [1, 2, 1e9, 3]},
            measure=measure,
            workers=1,
            max_steps=1e12,
            method="DOP853",
        )
    assert_allclose(result.measured, [np.cos(1), np.cos(2), np.nan, np.nan], atol=1e-7)
    assert result.interrupted and not result.failures and "2 not run" in repr(result)
    (worker,) = threads
    worker.join(10)
    assert not worker.is_alive()


def test_one_compiled_model_serves_all_cases(monkeypatch):
    made, original = [], _program.Program.__init__
    monkeypatch.setattr(_program.Program, "__init__", lambda *args: made.append(original(*args)))
    sweep(chain(step=b.Step(), lag=b.Lag(1)), T, parameters={"lag.time_constant": np.arange(1, 30)})
    assert len(made) == 1


def test_a_measure_does_not_keep_its_run(model):
    tracemalloc.start()
    result = sweep(
        model,
        np.linspace(0, 1, 20_000),
        parameters={"step.after": range(60)},
        measure=lambda run: run["lag"][-2:],
        workers=1,
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.measured.shape == (60, 2) and peak < 60 * 20_000 * 8 / 3


def noisy_study(**where):
    diagram = wired(
        "n s.u1", "p s.u2", "s k p", n=b.Noise(1, period=0.1), s=b.Sum("+-"), k=b.Gain(1), p=b.Lag(1)
    )
    with pytest.warns(FlexcraftWarning, match="20 of 60 cases failed"):
        return sweep(
            diagram,
            T,
            parameters={"p.time_constant": [1, -1, 2], "n.seed": lambda rng: rng.integers(10**9)},
            samples=20,
            outputs="p",
            measure=lambda run: {"process": os.getpid(), "model": id(run._history.model)},
            **where,
        )


def assert_same_and_loaded_once(result):
    assert_array_equal(result["p"], noisy_study(workers=1)["p"])
    assert len(set(result["p"][0, :, -1])) == 20 and "must be positive" in str(result.failures[0])
    used = set(zip(result["process"][result.succeeded], result["model"][result.succeeded], strict=True))
    assert len(used) == len(dict(used))
    return dict(used)


def test_threads_give_the_same_bits():
    assert_same_and_loaded_once(noisy_study(workers=5))
    with ThreadPoolExecutor(3) as pool:
        assert_same_and_loaded_once(noisy_study(executor=pool))
        assert pool.submit(abs, -1).result() == 1  # it is the caller's to shut down


def test_processes_give_the_same_bits_and_a_lost_one_is_reported(model):
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        assert os.getpid() not in assert_same_and_loaded_once(noisy_study(executor=pool, workers=1))
        with pytest.warns(FlexcraftWarning, match="cannot be sent back"):
            sweep(model, T, measure=lambda run: (k for k in run), executor=pool)
        with pytest.warns(FlexcraftWarning, match="9 of 9 cases failed.*BrokenProcessPool"):
            sweep(
                model, T, parameters={"step.after": range(9)}, measure=lambda run: os._exit(1), executor=pool
            )


@pytest.fixture
def deadline():
    """Dask waits for ever for workers that have died. An interrupt ends the sweep, and so fails the test."""
    timer = threading.Timer(180, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    yield
    timer.cancel()


def test_a_dask_cluster_gives_the_same_bits(deadline):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        for executor in (client.get_executor(), client):
            assert os.getpid() not in assert_same_and_loaded_once(noisy_study(executor=executor))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"parameters": {"lag.timeconstant": [1]}}, DiagramError, "Did you mean lag.time_constant"),
        ({"initial": {"lag.u": [1]}}, DiagramError, "not a state"),
        ({"outputs": "lag.z"}, DiagramError, "not a port"),
        ({"outputs": []}, ParameterError, "keep nothing"),
        ({"parameters": [1, 2]}, ParameterError, "must be a dict"),
        ({"parameters": {"step.at": []}}, ParameterError, "empty"),
        ({"parameters": {"step.at": {1, 2}}}, ParameterError, "no order"),
        ({"parameters": {("step.at", "step.after"): [(1, 2, 3)]}}, ParameterError, "needs 2 values"),
        ({"parameters": {("step.at",): [(1,)], "step.at": 2}}, ParameterError, "twice"),
        ({"parameters": {"step.at": stats.norm()}}, ParameterError, "samples=100"),
        ({"parameters": {"step.at": lambda: 1}, "samples": 2}, ParameterError, "NumPy generator"),
        ({"samples": 3}, ParameterError, "nothing is random"),
        ({"measure": "lag.y"}, ParameterError, "outputs="),
        ({"workers": 0}, ParameterError, "at least 1"),
        ({"executor": 4}, ParameterError, "concurrent.futures"),
        ({"rtoll": 1e-6}, ParameterError, "Did you mean rtol"),
        ({"method": "Euler"}, ParameterError, "no method"),
        ({"parameters": {"step.at": range(1000)}, "max_bytes": 1e4}, ParameterError, "in place of a measure"),
    ],
)
def test_bad_input(model, options, error, message):
    with pytest.raises(error, match=message):
        sweep(model, T, **options)
