"""The study of Singh and Vadali, and its builders with other arguments than the paper's."""

import numpy as np
import pytest

from flexcraft.blocks import BangBang
from flexcraft.core import ParameterError, angle_between
from flexcraft.design import zvd_shaper
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import reproduce, singh_vadali, singh_vadali_bang_bang, singh_vadali_spacecraft


@pytest.fixture(scope="module")
def report():
    return reproduce("singh-vadali")


def test_no_row_fails(report):
    assert [row for row in report.rows if row.status == "failed"] == []


def test_every_pole_filter_and_run_has_rows(report):
    def statuses(start):
        return [row.status for row in report.rows if row.quantity.startswith(start)]

    assert statuses("all 18 poles") == ["reproduced"]
    assert statuses("poles at the printed EI") == ["differs"]
    for name in ("flexible", "rigid"):
        assert statuses(f"{name} filter: gains") == ["differs", "reproduced"]
    for run in "123456":
        for model in ("starfish:", "four beams:"):
            assert set(statuses(f"run {run}, {model}")) == {"cross-checked"}
    assert statuses("filter in the design: switch times") == ["cross-checked"]


def test_every_figure_draws(report):
    assert len(report.figures) == 6
    for name in report.figures:
        assert all(panel.lines for panel in report.figure(name).axes)


@pytest.mark.parametrize("starfish", [False, True])
def test_another_spacecraft_has_the_inertia_of_four_rods(starfish):
    craft = singh_vadali_spacecraft(starfish=starfish, length=30, hub_radius=2, mass_per_length=0.1, modes=1)
    rod = 0.1 * (32**3 - 2**3) / 3
    wanted = np.diag([1000 + 2 * rod, 1000 + 2 * rod, 1200 + 4 * rod])
    np.testing.assert_allclose(simulate(craft, 1)["hub.total_inertia"][0], wanted, atol=1e-9)


def starfish_misfit(turn, **options):
    """Return how far the two models' tips part in a turn about z, where symmetry keeps the starfish shape."""
    options |= {"target": [1, 0, 0, turn], "length": 100, "hub_mass": 50, "modes": 1}
    tied, free = (
        simulate(singh_vadali(starfish=each, **options), np.arange(40), rtol=1e-11, atol=1e-13)
        for each in (True, False)
    )
    return np.abs(tied["beams.east_tip_deflection"] - free["east.tip_deflection"]).max()


def test_the_constraint_changes_nothing_where_it_carries_no_force():
    assert starfish_misfit(1) < 1e-8


def test_with_stiffening_the_models_agree_to_second_order():
    """The drawing-in of the mass is fitted over all four beams in one model, and over each in the other."""
    large, small = (starfish_misfit(turn, stiffening=True) for turn in (0.1, 0.05))
    assert large / small == pytest.approx(2**3, rel=0.05)


def test_rigid_beams_give_the_designed_poles():
    craft = singh_vadali(target=[1, 0, 0, 0], modes=0, starfish=True)
    poles = linearize(craft, "hub.torque", "hub.rate").poles()
    assert np.abs(poles - 0.133 * (-0.3 + 1j * np.sqrt(0.91))).min() < 1e-5


def test_a_turn_is_designed_for_the_given_spacecraft_target_and_shaper():
    target, shaper = [0.9, 0.3, -0.1, 0.3], zvd_shaper(1.0)
    craft = singh_vadali_bang_bang(target=target, torque=8, shaper=shaper, length=100, modes=0)
    run = simulate(craft, 80)
    assert np.abs(run["hub.torque"]).max() == pytest.approx(8)
    assert angle_between(run["hub.attitude"][-1], target) < 1e-5


def test_the_end_game_takes_its_own_gains():
    """A rigid body that is given no turn settles as I θ'' + damping θ' + stiffness θ / 2 = 0 does."""
    idle, inertia = BangBang([0, 0, 0], [[0.5]] * 3, 1), 1936.482
    gains = {"stiffness": 2 * inertia * 0.2**2, "damping": 2 * inertia * 0.2}
    craft = singh_vadali_bang_bang(turn=idle, target=[1, 0, 0, 0], end_game=0, blend=1e-6, modes=0, **gains)
    run = simulate(craft, 30, initial={"hub.rate": [1e-4, 0, 0]}, rtol=1e-10, atol=1e-14)
    np.testing.assert_allclose(2 * run["hub.attitude"][:, 1], 1e-4 * run.t * np.exp(-0.2 * run.t), atol=1e-9)


def test_corrected_filters_have_the_gains_of_the_papers_equations():
    flexible, rigid = [0.09201, 0.30021, 0.36731, 0.19974, 0.04073], [0.45479, 0.43918, 0.10603]
    shaper = singh_vadali(shaper="corrected")["shaper"]
    np.testing.assert_allclose(shaper.gains, np.outer(rigid, flexible).ravel(), rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("builder", "options", "words"),
    [
        (singh_vadali, {"shaper": True}, '"printed", "corrected"'),
        (singh_vadali, {"dampng": 1}, "singh_vadali has no keyword 'dampng'. Did you mean damping"),
        (singh_vadali, {"lenght": 1}, "Did you mean length"),
        (singh_vadali, {"target": [0, 0, 0, 0]}, "target is zero"),
        (singh_vadali_spacecraft, {"starfish": "yes"}, "True or False"),
        (singh_vadali_spacecraft, {"EI": -1}, "EI must be positive"),
        (singh_vadali_spacecraft, {"modes": -1}, "at least 0"),
        (singh_vadali_bang_bang, {"turn": [1, 2]}, "must be a BangBang"),
        (singh_vadali_bang_bang, {"end_game": True}, "the time at which"),
        (singh_vadali_bang_bang, {"damping": 1}, "end game's gains"),
        (singh_vadali_bang_bang, {"torque": 0}, "torque must be positive"),
    ],
)
def test_bad_arguments(builder, options, words):
    with pytest.raises(ParameterError, match=words):
        builder(**options)
