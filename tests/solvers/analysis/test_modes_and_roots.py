import control
import numpy as np
import pytest
from diagrams import chain, wired
from loops import ring
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from flexcraft import blocks as b
from flexcraft.core import DesignError, DiagramError, ParameterError
from flexcraft.solvers import mode_table, stability_boundary, track_roots


def free(A, dt=0):
    return control.ss(A, np.ones((len(A), 1)), np.ones((1, len(A))), 0, dt)


def cubic():
    return wired("p k p", p=b.TransferFunction([-1], [1, 3, 2, 0]), k=b.Gain(1))


def test_frequencies_damping_and_states():
    table = mode_table(
        chain(c=b.Constant(0), arm=b.SecondOrderLag(5, 0.1), lag=b.Lag(0.5), sum=b.Integrator())
    )
    assert_allclose(table.frequency, [0, 2, 5])
    assert_allclose(table.damping_ratio, [np.nan, 1, 0.1])
    assert_allclose(table.participation, [[0, 0, 0, 1], [0, 0, 1, 0], [0.5, 0.5, 0, 0]], atol=1e-12)
    assert "lag.x 100%" in repr(table).splitlines()[2]


def test_participation_is_the_pole_s_sensitivity_to_the_diagonal_in_any_units():
    rng = np.random.default_rng(5)
    A, units = rng.normal(size=(5, 5)), 10.0 ** rng.integers(-4, 4, 5)
    table = mode_table(free(A * units / units[:, None]))
    for pole, shares in zip(table.poles, table.participation, strict=True):
        moves = [np.abs(np.linalg.eigvals(A + 1e-7 * np.diag(e)) - pole).min() for e in np.eye(5)]
        assert_allclose(shares, moves / np.sum(moves), atol=1e-5)


def test_repeated_poles_with_and_without_eigenvectors():
    spring = [[0, 1], [-9, 0]]
    table = mode_table(free(block_diag([[0, 1], [0, 0]], [[0, 1], [-1, -2]], spring, spring)))
    assert_allclose(table.poles, [0, 0, -1, -1, 3j, 3j], atol=1e-12)
    assert_allclose(table.participation, block_diag(*[np.full((2, n), 1 / n) for n in (2, 2, 4)]), atol=1e-9)
    assert len(repr(table).splitlines()) == 4


def test_discrete_and_empty_tables():
    table = mode_table(free(np.diag([0, 0.5, -0.5, 1]), 0.1))
    assert_allclose(table.poles, [0, 10 * np.log(0.5), 10 * np.log(0.5) + 10j * np.pi, -np.inf])
    assert table.damping_ratio[-1] == 1 and "-inf" in repr(table)
    assert len(mode_table(chain(c=b.Constant(1)))) == 0


def test_a_root_locus():
    gains = np.linspace(0, 10, 21)
    tracks = track_roots(cubic(), "k.k", gains)
    assert_allclose([np.poly(row) for row in tracks.poles], [[1, 3, 2, k] for k in gains], atol=1e-12)
    assert (tracks.stable == (gains <= 6)).all()
    assert (tracks.poles[:, 2].real <= -2).all()
    assert len(tracks.plot().collections[0].get_offsets()) == 63


def test_tracks_keep_apart_where_they_cross():
    diagram = chain(c=b.Constant(0), a=b.SecondOrderLag(1, 0), z=b.SecondOrderLag(2, 0))
    values = np.linspace(1.05, 3.05, 11)
    assert_allclose(np.abs(track_roots(diagram, "a.frequency", values).poles[:, 0]), values)
    both = track_roots(diagram, ["a.frequency", "z.frequency"], [3, 4])
    assert_allclose(np.abs(both.poles), [[3] * 4, [4] * 4], rtol=1e-7)


@pytest.mark.parametrize("ends", [(0.5, 100), (100, 0.5)])
def test_routh_s_boundary(ends):
    edge = stability_boundary(cubic(), "k.k", *ends)
    assert_allclose([edge.value, edge.frequency], [6, np.sqrt(2)], rtol=1e-9)
    assert edge.stable_below


def test_a_boundary_beside_rigid_and_undamped_modes():
    rng = np.random.default_rng(2)
    mix = rng.normal(size=(4, 4))
    A = mix @ block_diag([[0, 1], [0, 0]], [[0, 1], [-4, 0]]) @ np.linalg.inv(mix)
    plant = b.StateSpace(A, mix[:, 3:], np.linalg.inv(mix)[2:3], 0)
    edge = stability_boundary(wired("p.y k p", p=plant, k=b.Gain(0)), "k.k", -3, 9)
    assert_allclose(edge.value, 4, rtol=1e-3)  # four poles meet at zero, which blurs them


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: stability_boundary(cubic(), "k.k", 1, 2), DesignError, "is stable at all 20 values"),
        (lambda: stability_boundary(cubic(), "k.k", 7, 9), DesignError, "is unstable at all"),
        (lambda: stability_boundary(cubic(), "k.k", 1, 1), ParameterError, "the same"),
        (lambda: track_roots(cubic(), "k.kk", [1]), DiagramError, "Did you mean k.k"),
        (lambda: track_roots(cubic(), "k.k", 3), ParameterError, "list of numbers"),
        (lambda: track_roots(chain(c=b.Constant(0), p=b.PID(1)), "p.ki", [0, 1]), DesignError, "0 poles"),
        (lambda: mode_table(np.eye(2)), ParameterError, "not ndarray"),
        (lambda: mode_table(free([[1.0]]), at={}), ParameterError, "linear already"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_slow_mode_is_not_lost_among_rigid_ones_in_a_stiff_model():
    table = mode_table(free(block_diag([[0, 1], [0, 0]], [[0, 1], [-1e-6, 0]], [[0, 1], [-1e12, 0]])))
    assert_allclose(table.frequency, [0, 0, 1e-3, 1e6])


def test_tracks_plot_frequency_and_damping_against_the_parameter():
    loop = ring(plant=b.TransferFunction([1], [1, 2, 0]), law=b.Gain(-4.0))  # s² + 2 s - k
    tracks = track_roots(loop, "law.k", [-25, -16, -4])
    assert tracks.plot("frequency").lines[0].get_ydata() == pytest.approx([5, 4, 2])
    assert tracks.plot("damping").lines[0].get_ydata() == pytest.approx([0.2, 0.25, 0.5])
    with pytest.raises(ParameterError, match="Did you mean damping"):
        tracks.plot("dampng")
