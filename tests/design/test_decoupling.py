import control
import numpy as np
import pytest
from scipy.linalg import block_diag

from flexcraft.core import DesignError, FlexcraftWarning, ParameterError
from flexcraft.design import (
    ModalForm,
    closed_loop,
    complete_by_ratio,
    decouple,
    decoupling_channels,
    reallocate,
    without_actuators,
)

# Hamer and Johnson (1980): Eq. A1 and Table II. The fifth square is inferred.
SQUARES = [3e-6, 0.0032, 0.0288, 0.09308, 0.25533, 0.64]
FOUR = [
    [5.952e-5, 2.976e-5, 0, -5.952e-5],
    [0.002, -0.000198, -0.0014, 0.002],
    [0.002, -0.0011698, 0, -0.002],
    [0.002, -0.0012437, 0.001418, 0.002],
]
ENDS = [[5.952e-5, -5.952e-5], *0.002 * np.array([[1, 1], [1, -1], [1, 1], [1, -1], [1, 1]])]
OFFSET = [[5.952e-5, -5.9e-5], [0.002, 0.00201], *ENDS[2:4]]
MOVED = [[5.952e-5, -2.976e-5], [0.002, -0.000199], [0.002, 0.0011685], [0.002, -0.001237]]
THREE = np.insert(ENDS, 1, [-2.976e-5, -5e-4, 5e-4, -5e-4, 5e-4, -5e-4], axis=1)


def beam(influence, squares=SQUARES):
    n, m = np.shape(influence)
    A = np.block([[np.zeros((n, n)), np.eye(n)], [-np.diag(squares[:n]), np.zeros((n, n))]])
    return control.ss(A, np.vstack([np.zeros((n, m)), influence]), np.eye(m, 2 * n), 0)


def papers_design(plant, frequencies):
    """The paper's higher-order recipe ends at p(s) − s^order + s² zeros(s), not at the stated p(s)."""
    polynomials = []
    for channel, omega in zip(decoupling_channels(plant), frequencies, strict=True):
        stated = np.poly([-omega] * channel.order)
        actual = np.polyadd(stated[1:], np.append(np.poly(channel.zeros).real, [0, 0]))
        polynomials.append(actual)
    return decouple(plant, polynomials=polynomials)


def disguised(rng, channels, shared):
    """Separate channels, given as (poles, zeros), hidden by feedback and changes of state and input."""
    parts = [control.ss(control.zpk(zeros, poles, 1)) for poles, zeros in channels]
    A, B, C, D = (block_diag(*(getattr(part, key) for part in parts)) for key in "ABCD")
    n, m, extra = *B.shape, len(shared)
    A = np.block([[A, np.zeros((n, extra))], [rng.normal(size=(extra, n)), np.diag(shared)]])
    B, C = np.vstack([B, rng.normal(size=(extra, m))]), np.hstack([C, np.zeros((m, extra))])
    F, G = rng.normal(size=(m, n + extra)), rng.normal(size=(m, m))
    T = np.linalg.qr(rng.normal(size=A.shape))[0] * 10 ** rng.uniform(-2, 2, size=(len(A), 1))
    return control.ss(T @ (A + B @ F) @ np.linalg.inv(T), T @ B @ G, (C + D @ F) @ np.linalg.inv(T), D @ G)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("higher_order", [True, False])
def test_the_loop_of_a_random_plant_is_diagonal_with_the_poles_asked_for(seed, higher_order):
    rng = np.random.default_rng(seed)
    zeros = [[-0.1 + 2j, -0.1 - 2j], [], [-0.7]]
    orders = [4, 3, 1 + seed % 2]  # the last channel has feedthrough in every other case
    channels = [(rng.normal(size=order), own) for order, own in zip(orders, zeros, strict=True)]
    plant = disguised(rng, channels, [-1.3, -2.9])
    assert [channel.order for channel in decoupling_channels(plant)] == orders
    if not higher_order:
        orders = [order - len(own) for order, own in zip(orders, zeros, strict=True)]
        zeros = [[]] * 3
    poles = [-rng.uniform(0.5, 3, size=order) for order in orders]
    law = decouple(plant, polynomials=[np.poly(own) for own in poles], higher_order=higher_order)
    loop = closed_loop(plant, law)
    for s in (0, 0.4j, 1 + 2j):
        wanted = [
            np.prod(1 - s / np.array(z)) / np.prod(1 - s / p) for z, p in zip(zeros, poles, strict=True)
        ]
        assert loop(s) == pytest.approx(np.diag(wanted), abs=1e-7)
    assert loop.poles().real.max() < 0


def test_an_unstable_zero_is_placed_if_it_belongs_to_a_channel_and_reported_if_not():
    rng = np.random.default_rng(0)
    own = disguised(rng, [([0, 0], [1.5]), ([1], [])], [])
    assert np.poly(closed_loop(own, decouple(own, 2)).A) == pytest.approx([1, 6, 12, 8])
    with pytest.warns(FlexcraftWarning, match="zero 1.5"):
        decouple(disguised(rng, [([0, 0], []), ([1], [])], [1.5]), 2)


def test_channels_are_found_among_many_modes_of_widely_spread_frequency():
    influence = np.array([[1, (-1) ** (n + 1)] for n in range(24)]) * np.linspace(1, 2, 24)[:, None]
    squares = np.arange(24.0) ** 4
    even, odd = decoupling_channels(beam(influence, squares))
    assert (even.order, odd.order) == (24, 24)
    assert np.sort(even.zeros.imag)[11:] == pytest.approx(np.sqrt(squares[2::2]))


def test_complete_decoupling_gives_the_printed_gains():
    law = decouple(beam(FOUR), 0.1, 0.5)
    printed = [-73.0467, -0.8554, 0.6119, 10.3187, -730.6858, -12.5798, -3.2548, -12.4202]
    assert law.feedback[0] == pytest.approx(printed, abs=1e-3)


def test_higher_order_channels_give_the_printed_gains():
    two = papers_design(beam(ENDS[:4]), [0.1, 0.5])
    # The last entry is corrected from 872.9447.
    printed = [-29.0939, -159.6918, -14.1334, -214.5082, -1166.5128, -1372.9417, -65.2846, 872.9417]
    assert two.feedback[0] == pytest.approx(printed, abs=1e-3)
    assert two.feedforward @ [0.01, 0] == pytest.approx([0.29, -0.29], abs=0.006)
    six = papers_design(beam(ENDS), [0.1, 0.5]).feedback
    assert six[0, :6] == pytest.approx([-1.1122, -54.5126, 3.1508, -199.0957, -40.617, -683.0917], abs=1e-3)
    three = papers_design(beam(THREE), [0.1, 0.5, 0.1]).feedback
    assert three[1, ::2] == pytest.approx(
        [223.9471, 23.9911, -44.7911, 4480.287, 22.131, -288.7977], abs=1e-3
    )


def test_true_placement_differs_from_the_papers_recipe():
    plant = beam(ENDS[:4])
    law = decouple(plant, [0.1, 0.5])
    assert law.feedback[0, :4] == pytest.approx([-29.1191, -160.5203, -6.9327, -190.4098], abs=1e-3)
    assert np.poly(closed_loop(plant, law).A) == pytest.approx(np.poly([-0.1] * 4 + [-0.5] * 4))


def test_the_ratio_method_gives_the_printed_gains():
    reference = papers_design(beam(ENDS[:4]), [0.1, 0.5])
    law = complete_by_ratio(decouple(beam(OFFSET), [0.1, 0.5]), reference, {2: 0, 3: 1, 6: 4, 7: 5})
    printed = [84.1374, -61.8155, 40.8727, -83.0343, 1683.2523, -250.4679, 94.2045, 159.2529]
    assert law.feedback[1] == pytest.approx(printed, abs=2e-3)


def test_the_alternate_method_gives_the_printed_gains():
    law = reallocate(papers_design(beam(ENDS[:4]), [0.1, 0.5]), beam(ENDS[:4]), beam(MOVED))
    printed = [14.4561, -398.7301, -7.0226, -535.6011, 579.6156, -3428.0692, -32.4385, -2179.6372]
    assert law.feedback[0] * [1, 1, -1, 1, 1, 1, -1, -1] == pytest.approx(printed, abs=0.02)


def test_retuning_restores_damping_after_an_actuator_is_lost():
    plant, law = beam(FOUR), decouple(beam(FOUR), 0.1, 0.5)
    assert closed_loop(plant, without_actuators(law, [2])).poles().real.max() == pytest.approx(0, abs=1e-9)
    retuned = closed_loop(plant, without_actuators(law, [2], scale={(0, 7): 10}))
    assert retuned.poles().real.max() == pytest.approx(-0.02667, abs=1e-5)  # independent calculation


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: decouple(beam([[1, 2], [2, 4], [1, 0]]), 1), DesignError, r"outputs \[0, 1\].*singular"),
        (lambda: decouple(beam([[1, 2], [0, 0]]), 1), DesignError, "no input reaches output 1"),
        (lambda: decouple(beam(FOUR)[:2, :], 1), DesignError, "4 inputs and 2 outputs"),
        (lambda: decouple(control.ss(control.tf([1, 0], [1, 0, 1])), 1), DesignError, "zero at the origin"),
        (lambda: decouple(beam(ENDS), polynomials=[[1, 2, 1]] * 2), DesignError, r"orders \[6, 6\]"),
        (lambda: decouple(beam(FOUR)), ParameterError, "either frequency"),
        (lambda: decouple(beam(FOUR), [1, 2]), ParameterError, "one per channel"),
        (lambda: decouple(control.tf(1, [1, 0]), 1), ParameterError, "StateSpace"),
        (lambda: closed_loop(beam(ENDS), decouple(beam(FOUR), 1)), ParameterError, "4 actuators"),
        (lambda: without_actuators(decouple(beam(FOUR), 1), [4]), ParameterError, "from 0 to 3"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_slow_modes_of_a_stiff_plant_are_not_taken_for_channel_zeros():
    shapes = np.random.default_rng(0).normal(size=(6, 2))
    plant = ModalForm([0, 0, 0.002, 0.005, 1, 300], 0.01, shapes, shapes.T).system()
    assert [channel.order for channel in decoupling_channels(plant)] == [2, 2]


def test_a_law_that_rounding_has_spoilt_is_refused():
    plant = beam([[1, (-1) ** (n + 1)] for n in range(18)], np.arange(18.0) ** 4)
    with pytest.raises(DesignError, match="Rounding error spoils channel 0, of order 18"):
        decouple(plant, 1)
