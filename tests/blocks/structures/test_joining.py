"""Placed, joined and constrained bodies, against separately attached ones and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexcraft.blocks import FlexibleBeam, FlexibleBody, RigidHub
from flexcraft.blocks.structures import Frame, ReducedBody, constrain_body, join_bodies, place_body
from flexcraft.core import Diagram, ParameterError
from flexcraft.solvers import simulate

BEAM = FlexibleBeam(4, [300, 500], 0.5, modes=1, damping_ratio=0.02)
PLACES = {"a": ([1, 0.3, -0.2], [1, 2, 0.5]), "b": ([-0.5, 0.1, 0.8], [-1, 0.2, 1])}


def tumbling():
    craft = Diagram()
    craft.add("hub", RigidHub(20, [8, 10, 13], rate=[0.5, -0.3, 0.8]))
    return craft


def joined(beam):
    return join_bodies({name: place_body(beam.to_body(), *place) for name, place in PLACES.items()})


def carrying(body, **options):
    craft = tumbling()
    craft.add("pair", FlexibleBody(body, **options))
    craft.attach("pair", "hub")
    return craft


def test_joined_beams_move_as_separate_ones():
    separate, start, t = tumbling(), np.array([0.2, -0.1, 0.05, 0.15]), np.linspace(0, 5, 21)
    for name, place in PLACES.items():
        separate.add(name, BEAM.replace(stiffening=False))
        separate.attach(name, "hub", *place)
    wanted = simulate(separate, t, initial={"a.q": start[:2], "b.q": start[2:]}, rtol=1e-11, atol=1e-13)
    run = simulate(carrying(joined(BEAM), stiffening=False), t, initial={"pair.q": start}, rtol=1e-11)
    assert_allclose(run["hub.rate"], wanted["hub.rate"], atol=1e-8)
    assert_allclose(run["pair.q"], np.hstack([wanted["a.q"], wanted["b.q"]]), atol=1e-8)


def test_a_placed_body_equals_one_built_in_that_place():
    """A heavy point on a stiff link would blur it, so the far root is a tied, massless node."""
    at, axis = np.array([1, -2, 0.5]), np.array([2, 1, 2]) / 3

    def body(start, direction):
        frame = Frame()
        frame.node("origin", [0, 0, 0])
        frame.node("foot", start)
        frame.node("tip", start + 4 * direction)
        frame.beam("foot", "tip", elements=2, EA=1e5, EI=300, GJ=200, mass_per_length=0.5, polar_inertia=0.01)
        frame.tie("origin", "foot")
        return frame.assemble().to_body("origin", stations=["tip"])

    placed, built = place_body(body(np.zeros(3), np.eye(3)[0]), at, axis), body(at, axis)
    assert_allclose(placed.inertia, built.inertia, atol=1e-9)
    assert_allclose(placed.first_moment, built.first_moment, atol=1e-9)
    assert_allclose(placed.stations["tip"].position, built.stations["tip"].position)

    # The two have different modes, so compare the terms for the deflection under one tip load.
    def terms(body):
        tip = body.stations["tip"]
        q = np.linalg.solve(body.modal_stiffness, [3, -1, 2, 1, 2, -2] @ tip.shapes)
        linear = [body.translation, body.rotation, body.position_shape, tip.shapes]
        quadratic = [body.shape_shape, body.acceleration_stiffness, body.spin_stiffness, tip.second_order]
        return [term @ q for term in linear] + [term @ q @ q for term in quadratic]

    for ours, wanted in zip(terms(placed), terms(built), strict=True):
        assert_allclose(ours, wanted, atol=1e-7 * np.abs(wanted).max())


def test_a_propped_cantilever_has_the_frequencies_of_tan_b_equal_to_tanh_b():
    beam = FlexibleBeam(1, 1, 1, modes=10, shapes="polynomial").to_body()
    prop = beam.stations["tip"].shapes[[1, 2, 2]]  # one row is redundant
    assert_allclose(constrain_body(beam, prop).frequencies[:4:2], [3.926602**2, 7.068583**2], rtol=1e-6)


def test_a_random_constraint_holds_and_conserves_energy_and_momentum():
    body = joined(BEAM.replace(damping_ratio=None))
    mix = np.random.default_rng(0).normal(size=(2, 6))
    tips = np.vstack([body.stations[name].shapes[:3] for name in ("a_tip", "b_tip")])
    run = simulate(carrying(constrain_body(body, mix @ tips), stiffening=False), 5, rtol=1e-11, atol=1e-13)
    deflections = np.hstack([run["pair.a_tip_deflection"], run["pair.b_tip_deflection"]])
    assert np.abs(deflections).max() > 1e-3
    assert_allclose(deflections @ mix.T, 0, atol=1e-12)
    assert np.ptp(run["hub.energy"]) < 1e-8
    assert np.ptp(run["hub.angular_momentum"], axis=0).max() < 1e-8


def test_a_body_can_be_held_entirely_or_not_at_all():
    body = BEAM.to_body()
    assert constrain_body(body, np.eye(2)).size == 0
    assert_allclose(constrain_body(body, np.zeros((0, 2))).frequencies, body.frequencies)
    rigid = constrain_body(body, np.eye(2))
    assert FlexibleBody(join_bodies({"a": rigid, "b": body})).missing_terms == []


def test_terms_that_a_part_lacks_are_reported_missing():
    panel = ReducedBody(
        mass=4,
        first_moment=[8, 0, 0],
        inertia=np.diag([1, 21, 22]),
        modal_mass=[[1]],
        modal_stiffness=[[9]],
        translation=[[0], [0], [1.5]],
        rotation=[[0], [-4], [0]],
    )
    both = join_bodies({"panel": place_body(panel, [1, 2, 3]), "boom": BEAM.to_body()})
    assert FlexibleBody(both).missing_terms == FlexibleBody(panel).missing_terms
    assert_allclose(np.diag(both.modal_damping), [0, *0.04 * BEAM.frequencies])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: place_body(BEAM), "to_body"),
        (lambda: place_body(BEAM.to_body(), at=[1, 2]), "at must have 3"),
        (lambda: join_bodies([BEAM.to_body()]), "map names"),
        (lambda: join_bodies({"a": BEAM}), r"parts\['a'\]"),
        (lambda: join_bodies({"x_a": BEAM.to_body(), "x": joined(BEAM)}), "named x_a_tip"),
        (lambda: constrain_body(BEAM.to_body(), [1, 2, 3]), "body's 2 coordinates"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ParameterError, match=words):
        call()
