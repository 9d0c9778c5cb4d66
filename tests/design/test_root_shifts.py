import control
import numpy as np
import pytest

from flexcraft.core import DesignError, ParameterError
from flexcraft.design import ModalForm, modal_form, placement_map, root_estimates

s = control.tf("s")


def ring(x_sensor, y_sensor, waves=(3, 5, 7), damping=0.05):
    """Gevarter's (1965) station under balanced force pairs, with unit spin and radius. Places in degrees."""
    x, y = np.radians([x_sensor, y_sensor])
    frequencies, actuators, sensors = [1, 1], [[1, 0], [0, 1]], [[1, 0], [0, 1]]
    for n in waves:
        twist = -(n**2) * 2.3 / (1.3 + n**2)
        frequencies += [2 * n**2] * 2
        actuators += [[(-1) ** (n // 2), 0], [0, -1]]
        for shape, slope in ((np.sin, np.cos), (np.cos, lambda angle: -np.sin(angle))):
            about_x = n * slope(n * x) * np.cos(x) - twist * shape(n * x) * np.sin(x)
            sensors.append([about_x, n * slope(n * y) * np.sin(y) + twist * shape(n * y) * np.cos(y)])
    return ModalForm(frequencies, [0, 0] + [damping] * 2 * len(waves), actuators, np.transpose(sensors))


def assert_near(roots, printed, tolerance=0.02):
    miss = np.asarray(roots) - printed
    assert max(abs(miss.real).max(), abs(miss.imag).max()) <= tolerance


def test_coupled_axes_give_the_printed_estimates():
    station = ring(45, -45)
    printed = [-1.32 + 16.26j, -1.18 + 19.76j, 0.002 + 48.98j, 0.03 + 50.95j, -3.26 + 94.75j, -3.21 + 101.23j]
    assert_near(root_estimates(station, (1, 1.4))[2:], printed)
    first = ring(45, -45, [3])
    assert_near(root_estimates(first, (1, 1.4), method="large_gain")[2:], [-1.06 + 16.38j, -1.51 + 19.87j])
    assert_near(root_estimates(first, 2.2 * s, method="large_gain")[2:], [-0.94 + 15.59j, -2.25 + 20.97j])
    assert first.coupling()[2:] == pytest.approx([0.25 - 1.25j, 0.25 + 1.25j], abs=0.005)


def test_uncoupled_axes_give_the_printed_estimates():
    station = ring(90, 0)
    assert_near(root_estimates(station, (1, 2.2))[2::2], [-3.10 + 18.06j, -4.91 + 50.02j, -7.38 + 98.01j])
    large = root_estimates(station, (1, 2.2), method="large_gain")[2::2]
    assert_near(large, [-3.01 + 17.53j, -4.84 + 49.53j, -7.30 + 97.50j])
    network = root_estimates(station, 3.6 * (s + 1 / 5) / (s + 1 / 0.5))[2::2]
    assert_near(network, [-0.920 + 18.22j, -2.503 + 50.08j, -4.901 + 98.04j], 0.03)


def test_neighbouring_modes_are_estimated_together():
    modes = ModalForm([1, 1.04], 0, [1, 1], [1, -0.8])
    exact = control.feedback(modes.system(), 0.01).poles()
    exact = np.sort(exact.imag)[2:]
    assert root_estimates(modes, (0.01, 0), spacing=0.05).imag == pytest.approx(exact, abs=1e-3)
    assert root_estimates(modes, (0.01, 0), spacing=0.05).imag[0] == pytest.approx(exact[0], abs=1e-4)
    assert abs(root_estimates(modes, (0.01, 0)).imag[0] - exact[0]) > 4e-4


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("method", ["small_gain", "large_gain"])
def test_the_error_on_a_random_structure_is_of_second_order_in_the_gain(seed, method):
    rng = np.random.default_rng(seed)
    modes = ModalForm([0, 2, 2, 5, 9], 0, rng.normal(size=(5, 2)), rng.normal(size=(3, 5)))
    law = control.ss(
        -np.diag([3, 7]), rng.normal(size=(2, 3)), rng.normal(size=(2, 2)), rng.normal(size=(2, 3))
    )
    errors = []
    for gain in (1e-2, 1e-3):
        exact = control.feedback(modes.system(), gain * law).poles()
        estimates = root_estimates(modes, gain * law, method=method)
        assert np.isnan(estimates[0])
        errors.append(abs(estimates[1:, None] - exact).min(axis=1).max())
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_modes_are_read_back_from_any_state_coordinates(seed):
    rng = np.random.default_rng(seed)
    zeta = [0, 0, 0.02, 0.02, 0.1]
    modes = ModalForm([0, 0, 2, 2, 5], zeta, rng.normal(size=(5, 2)), rng.normal(size=(2, 5)))
    found = modal_form(control.similarity_transform(modes.system(), rng.normal(size=(10, 10))))
    assert found.frequencies == pytest.approx(modes.frequencies)
    assert found.damping_ratio == pytest.approx(zeta)
    assert found.system()(1 + 1j) == pytest.approx(modes.system()(1 + 1j))


def test_the_stable_range_of_two_sensors_is_the_printed_one():
    offsets = np.arange(0, 40, 0.25)
    for method in ("exact", "small_gain", "large_gain"):
        found = placement_map(lambda d: ring(90 + d, -d, [3], 0), (0, 1.4), offsets, method=method)
        assert offsets[np.argmin(found.stable)] == pytest.approx(28, abs=0.5)


def test_one_sensor_package_is_unstable_everywhere():
    found = placement_map(lambda place: ring(place, place), 1.4 * s, np.arange(91))
    assert not found.stable.any() and found.growth.min() == pytest.approx(0.51, abs=0.01)


def test_a_map_has_one_dimension_per_argument_and_draws():
    from matplotlib.figure import Figure

    lagged = control.ss(control.tf([2, 1], [0.001, 1]))
    found = placement_map(lambda x, y: ring(x, y).system(), lagged, [90, 0, 45], [0, 45])
    exact = control.feedback(ring(45, 0).system(), control.append(lagged, lagged)).poles()
    assert found.growth[2, 0] == pytest.approx(exact.real.max())
    assert found.stable[0, 0] and not found.stable[1, 0]
    axes = Figure().subplots()
    assert found.plot("x", "y", axes=axes) is axes and axes.get_ylabel() == "y"


def test_a_map_shows_names_as_typed_and_assumes_no_unit():
    axes = placement_map(lambda x: ring(x, 0), (0, 1.4), [0, 90]).plot("$x$")
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"\$x\$", "largest real part")


@pytest.mark.parametrize(
    ("labels", "options", "words"),
    [
        ((), {"ax": None}, "no keyword 'ax'"),
        ((), {"axes": [1, 2]}, "one matplotlib Axes"),
        (("x", "y"), {}, "one for each place"),
        ((3,), {}, "as axes="),
    ],
)
def test_a_map_refuses_bad_plot_arguments(labels, options, words):
    with pytest.raises(ParameterError, match=words):
        placement_map(lambda x: ring(x, 0), (0, 1.4), [0, 90]).plot(*labels, **options)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: modal_form(s / (s**2 + 1)), DesignError, "not a real second-order mode"),
        (lambda: modal_form(1 / ((s**2 + 1) * (s + 9))), DesignError, "not a real second-order mode"),
        (lambda: modal_form(1 / (s**2 + 1) ** 2), DesignError, "not a real second-order mode"),
        (lambda: root_estimates(ring(0, 0), (1, 1), method="large"), ParameterError, "large_gain"),
        (lambda: root_estimates(ring(0, 0), (1, [1, 2, 3])), ParameterError, "2 x 2"),
        (lambda: root_estimates(ring(0, 0), s**2), DesignError, "more zeros than poles"),
        (lambda: ModalForm([1, 2], 0, [1, 2, 3], [1, 2]), ParameterError, "actuators"),
        (lambda: placement_map(ring, (1, 1)), ParameterError, "a list for each"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_modes_are_found_whatever_the_units_and_the_spread_of_frequencies():
    frequencies = [0, 0, 0.01, 0.3, 300]
    shapes = np.random.default_rng(0).normal(size=(5, 2)) * [1e-6, 1]
    found = modal_form(ModalForm(frequencies, 0.01, shapes, shapes.T).system())
    assert found.frequencies == pytest.approx(frequencies)
    assert found.coupling()[2:] == pytest.approx(np.sum(shapes[2:] ** 2, axis=1) / 2)
