import numpy as np
from signal_rigs import chain, close, every_method, linear, response, rig, value

from flexcraft.blocks import Allocation, Constant, Integrator, PwpfModulator, Step, Thrusters
from flexcraft.solvers import simulate

MODULATOR = PwpfModulator(gain=4.5, time_constant=0.15, on=0.45, off=0.15)
# One thruster for each sign of torque about each axis, of 2, 4 and 6 N m.
JETS = Thrusters(
    positions=np.repeat([[0, 1, 0], [0, 0, 2], [3, 0, 0]], 2, axis=0),
    directions=[[0, 0, 5], [0, 0, -1], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]],
    thrust=2,
)


def pulse_times(u):
    """The first start, the width and the gap, from the exponential approach of the filter."""
    aim_off, aim_on = 4.5 * u, 4.5 * (u - 1)
    legs = [(aim_off, 0, 0.45), (aim_on, 0.45, 0.15), (aim_off, 0.15, 0.45)]
    return [0.15 * np.log((aim - start) / (aim - end)) for aim, start, end in legs]


@every_method
def test_modulator_pulses_have_their_closed_form_times(solver):
    first, width, gap = pulse_times(0.3)
    expected = first + np.cumsum([0, *[width, gap] * 20])
    run = simulate(rig(MODULATOR, 0.3), 1, **solver)
    close(run.events["it.switched"], expected[expected < 1], 1e-6)


def test_modulator_dead_band_saturation_and_sign():
    y = response(MODULATOR.replace(level=2), np.linspace(0, 2, 801), [0.19, 2.1, -2.1, 0.6, -0.6])
    close(y[100:, :3], np.tile([0, 2, -2], (701, 1)))
    assert set(y[:, 3]) == {0, 2}
    close(y[:, 4], -y[:, 3])


def test_modulator_reverses():
    close(response(MODULATOR, [0, 0.9, 2], Step(-2, at=1, before=2)), [0, 1, -1])


def test_thrusters():
    run = simulate(rig(JETS, [1, 0, 0.4, 0.6, -1, 0]), [0, 1], parameters={"it.thrust": [1, 2, 3, 4, 5, 6]})
    close(run["it.force"][0], [-4, 0, 1])
    close(run["it.torque"][0], [1, -8, 0])
    close(run["it.thrusts"][0], [1, 0, 0, 4, 0, 0])
    close(simulate(rig(Thrusters([1, 0, 0], [0, 1, 0], 3), 1), [0, 1])["it.torque"][0], [0, 0, 3])


def test_allocation_has_the_least_norm_and_keeps_direction_at_its_limit():
    matrix, command = np.random.default_rng(0).normal(size=(3, 5)), np.array([1, -2, 3])
    inverse = matrix.T @ np.linalg.inv(matrix @ matrix.T)
    free = inverse @ command
    close(value(Allocation(matrix), command), free)
    close(linear(Allocation(matrix, limit=1), [0, 0, 0]).D, inverse)
    close(value(Allocation(matrix, limit=0.1), command), 0.1 * free / np.abs(free).max())
    close(value(Allocation([1, 2]), 5), [1, 2])


def test_one_sided_allocation():
    close(value(Allocation(JETS.torque_matrix, one_sided=True), [1, -1, 3]), [0.5, 0, 0, 0.25, 0.5, 0])
    close(value(Allocation([1, 4, -2], one_sided=True), 2), [0, 0.5, 0])
    rng = np.random.default_rng(2)
    matrix, command = 1e-6 * rng.normal(size=(3, 16)), rng.normal(size=3)
    shares = value(Allocation(matrix, one_sided=True), command)
    assert shares.min() >= 0
    close(matrix @ shares, command)


def test_modulated_thrusters_deliver_the_impulse_of_their_pulses():
    diagram = chain(
        "command share pulses jets",
        "jets.torque impulse",
        command=Constant([0.6, -2, 0]),
        share=Allocation(JETS.torque_matrix, one_sided=True, limit=1),
        pulses=MODULATOR,
        jets=JETS,
        impulse=Integrator(),
    )

    def time_on(u):
        first, width, gap = pulse_times(u)
        cycles, rest = divmod(5 - first, width + gap)
        return cycles * width + min(rest, width)

    run = simulate(diagram, [0, 5], rtol=1e-10, atol=1e-12)
    close(run["impulse.y"][-1], [2 * time_on(0.3), -4 * time_on(0.5), 0], 1e-7)
