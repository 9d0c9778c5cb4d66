"""Beams against exact frequencies and published nonlinear cases."""

import numpy as np
import pytest
from multibody_audit import Beam
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from vibration import frequencies, on

from flexcraft.blocks import (
    Constant,
    FixedBase,
    FlexibleBeam,
    Hinge,
    Marker,
    MovingBase,
    RigidBody,
    RigidHub,
    Source,
)
from flexcraft.core import ParameterError, ValidityWarning
from flexcraft.solvers import flatten, linearize, simulate
from flexcraft.solvers._compiler._model import compiled

CANTILEVER = np.array([1.875104068711961, 4.694091132974175, 7.854757438237613]) ** 2


def unit_beam(modes=3, EI=1, length=1, **options):
    return FlexibleBeam(length=length, EI=EI, mass_per_length=1, modes=modes, **options)


def test_cantilever_frequencies_in_two_planes_and_in_twist():
    beam = FlexibleBeam(2, EI=(12, 3), mass_per_length=0.5, modes=3, GJ=7, polar_inertia=0.1, torsion_modes=2)
    bending, twist = CANTILEVER * np.sqrt(3 / 0.5) / 4, np.array([0.5, 1.5]) * np.pi / 2 * np.sqrt(70)
    exact = np.concatenate([bending, 2 * bending, twist])
    np.testing.assert_allclose(beam.frequencies, exact, rtol=1e-12)
    np.testing.assert_allclose(frequencies(on(FixedBase(), beam=beam)), np.sort(exact), rtol=1e-10)


def test_high_modes_stay_accurate():
    body = unit_beam(modes=80).to_body()
    beta = body.frequencies[::2] ** 0.5
    np.testing.assert_allclose(np.cos(beta), -1 / np.cosh(beta), rtol=0, atol=1e-10)
    np.testing.assert_allclose(body.stations["tip"].shapes[1, :80], 2, rtol=1e-11)
    np.testing.assert_allclose(np.abs(body.rotation[2, :80]), 2 / beta**2, rtol=1e-7)


def test_polynomials_and_the_users_shapes_give_ritz_frequencies():
    np.testing.assert_allclose(unit_beam(24, shapes="polynomial").frequencies[:3], CANTILEVER, rtol=1e-11)
    assert unit_beam(None, shapes=[lambda s: s**2]).frequencies == pytest.approx(np.sqrt(20), rel=1e-12)
    powers = [lambda s, k=k: s**k for k in range(2, 10)]
    np.testing.assert_allclose(unit_beam(2, shapes=powers).frequencies[:2], CANTILEVER[:2], rtol=1e-7)


def test_a_shape_that_reads_a_variable_is_read_anew_for_each_beam():
    power = [2]
    shapes = [lambda s: s ** power[0]]
    assert unit_beam(None, shapes=shapes).frequencies == pytest.approx(np.sqrt(20))
    power[0] = 3
    assert unit_beam(None, shapes=shapes).frequencies == pytest.approx(np.sqrt(84))


def test_damping_ratio():
    craft = on(FixedBase(), beam=unit_beam(1, damping_ratio=0.05, initial_deflection=(1e-6, 0)))
    period = 2 * np.pi / (CANTILEVER[0] * np.sqrt(1 - 0.05**2))
    tip = simulate(craft, [0, period], rtol=1e-10, atol=1e-16)["beam.tip_deflection"][:, 1]
    np.testing.assert_allclose(tip, 1e-6 * np.exp([0, -0.05 * CANTILEVER[0] * period]), rtol=1e-7)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [(0, [3.5160, 22.0345]), (3, [4.7973, 23.3203]), (6, [7.3604, 26.8091]), (12, [13.1702, 37.6031])],
)
def test_rotating_cantilever(rate, expected):
    craft = on(MovingBase(rate=[0, 0, rate]), beam=unit_beam(10, shapes="polynomial"))
    found = frequencies(craft, only="beam")
    in_plane = np.sqrt(np.square(expected) - rate**2)
    np.testing.assert_allclose(found[[1, 3]], expected, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found[[0, 2]], in_plane, rtol=0, atol=3e-4)


def spin_up(stiffening, end):
    beam = FlexibleBeam(10, EI=1.4e4, mass_per_length=1.2, modes=5, stiffening=stiffening)
    craft = on(MovingBase(), beam=beam)
    craft.add(
        "motor", Source(lambda t: np.where(t < 15, 0.4 * (1 - np.cos(2 * np.pi * t / 15)), 0) * np.eye(3)[2])
    )
    craft.connect("motor", "base.angular_acceleration")
    run = simulate(craft, np.arange(0, end, 0.005))
    return run.t, -run["beam.tip_deflection"][:, 1]


def spin_up_by_particles(nonlinear):
    """Return the peak lag from Newton's law on each particle, with or without terms beyond the linear."""
    beam = Beam(np.random.default_rng(0), modes=5)
    beam.block = FlexibleBeam(10, EI=1.4e4, mass_per_length=1.2)
    s, w = np.polynomial.legendre.leggauss(30)
    x, dm, stiffness = 5 * (s + 1), 6 * w, 1.4e4 / 1.2 * (beam.roots / 10) ** 4
    phi, slopes = beam.shapes(x)[0], beam.shapes(np.outer(x, s + 1) / 2)[1]
    forms = np.einsum("p,k,pki,pkj->pij", x / 2, w, slopes, slopes)

    def motion(t, state):
        (q, v), angle = state.reshape(2, 5), 2 * np.pi * t / 15
        rate, push = 0.4 * (t - 15 / (2 * np.pi) * np.sin(angle)), 0.4 * (1 - np.cos(angle))
        inward, y = forms @ q, phi @ q
        reach = x - nonlinear * inward @ q / 2
        along = -(rate**2) * reach - nonlinear * (forms @ v @ v + 2 * rate * phi @ v + push * y)
        across = push * reach - rate**2 * y - nonlinear * 2 * rate * inward @ v
        mass = np.eye(5) + nonlinear * (inward.T * dm) @ inward
        return np.r_[v, np.linalg.solve(mass, dm * along @ inward - dm * across @ phi - stiffness * q)]

    states = solve_ivp(motion, (0, 7), np.zeros(10), t_eval=np.arange(6.5, 7, 0.005), rtol=1e-6, atol=1e-8).y
    return np.max(-beam.shapes(10)[0] @ states[:5])


def test_spin_up_beam():
    # The known answer, 0.5744 m at 6.76 s, is linear in the deflection. The beam block also has the
    # nonlinear inertia of foreshortening, which adds 0.25 %.
    t, lag = spin_up(True, 20)
    assert spin_up_by_particles(nonlinear=False) == pytest.approx(0.5744, abs=1e-4)
    assert lag.max() == pytest.approx(spin_up_by_particles(nonlinear=True), abs=1e-4)
    assert t[lag.argmax()] == pytest.approx(6.76, abs=0.02)
    assert np.abs(lag[t > 15]).max() < 0.01


def test_spin_up_beam_diverges_without_stiffening():
    with pytest.warns(ValidityWarning, match="small slopes"):
        assert np.abs(spin_up(False, 12)[1]).max() > 10


def cut_beam_error(modes, shapes):
    inner, outer = (unit_beam(modes, length=length, shapes=shapes) for length in (0.4, 0.6))
    craft = on(FixedBase(), inner=inner)
    craft.add("outer", outer)
    craft.attach("outer", "inner.tip")
    return frequencies(craft)[:6] / np.repeat(CANTILEVER, 2) - 1


def tip_mass_error(modes, shapes):
    def determinant(b):
        return 1 + np.cos(b) * np.cosh(b) + 0.7 * b * (np.cos(b) * np.sinh(b) - np.sin(b) * np.cosh(b))

    exact = np.array([brentq(determinant, *bracket, xtol=1e-14) for bracket in ((0.5, 2), (3, 5))]) ** 2
    craft = on(FixedBase(), beam=unit_beam(modes, shapes=shapes))
    craft.add("mass", RigidBody(0.7, 0))
    craft.attach("mass", "beam.tip")
    return frequencies(craft)[:4] / np.repeat(exact, 2) - 1


@pytest.mark.parametrize("error", [cut_beam_error, tip_mass_error])
def test_loaded_tips_converge_from_above_to_the_exact_frequencies(error):
    coarse, fine = error(3, "cantilever"), error(6, "cantilever")
    assert np.all((fine > 0) & (fine < 0.6 * coarse))
    assert np.abs(error(8, "polynomial")).max() < 1e-7


def test_shaft_with_a_disc():
    exact = brentq(lambda b: b * np.tan(b) - 0.01 / 0.02, 0.1, 1.5, xtol=1e-14) * np.sqrt(0.3 / 0.01)
    craft = on(
        FixedBase(), beam=unit_beam(0, shapes="polynomial", GJ=0.3, polar_inertia=0.01, torsion_modes=5)
    )
    craft.add("disc", RigidBody(1, [0.02, 0.01, 0.01]))
    craft.attach("disc", "beam.tip")
    assert frequencies(craft)[0] == pytest.approx(exact, rel=1e-9)


def test_free_free_beam_on_a_massless_junction():
    half = unit_beam(7, length=0.5, shapes="polynomial", polar_inertia=1e-12)
    craft = on(RigidHub(0, 0), right=half)
    craft.add("left", half)
    craft.attach("left", "base", axis=[-1, 0, 0])
    exact = np.repeat([4.730040744862704, 7.853204624095838], 2) ** 2
    np.testing.assert_allclose(frequencies(craft)[:4], exact, rtol=1e-7)


def test_a_standing_column_buckles_under_its_own_weight():
    def lowest(load):
        return frequencies(on(FixedBase(gravity=[-load, 0, 0]), beam=unit_beam(6, shapes="polynomial")))[0]

    assert lowest(7.83) < 0.2  # Greenhill's load is 7.837 EI / L³
    assert lowest(7.845) > 15  # the first mode no longer oscillates


def test_a_hanging_tip_mass_stiffens_the_beam():
    craft = on(FixedBase(gravity=[4, 0, 0]), beam=FlexibleBeam(1, 1, 1e-7, modes=6, shapes="polynomial"))
    craft.add("mass", RigidBody(1, 0))
    craft.attach("mass", "beam.tip")
    assert frequencies(craft)[0] ** 2 == pytest.approx(4 / (1 - np.tanh(2) / 2), rel=1e-6)


def test_static_loads_at_a_station_and_the_reaction():
    craft = on(FixedBase(), beam=unit_beam(2, shapes="polynomial", damping_ratio=1, stations={"mid": 0.5}))
    craft.add("push", Constant([0, 0, 3e-5]))
    craft.connect("push", "beam.tip_force")
    craft.add("gauge", Marker())
    craft.attach("gauge", "beam.mid")
    run = simulate(craft, [0, 12], rtol=1e-10, atol=1e-16)
    assert run["beam.tip_deflection"][-1, 2] == pytest.approx(1e-5, rel=1e-7)
    assert run["beam.tip_rotation"][-1, 1] == pytest.approx(-1.5e-5, rel=1e-7)
    assert run["beam.mid_deflection"][-1, 2] == pytest.approx(3e-5 * 5 / 48, rel=1e-7)
    assert run["gauge.position"][-1] == pytest.approx([0.5, 0, 3e-5 * 5 / 48], rel=1e-7)
    assert run["beam.reaction_torque"][-1] == pytest.approx([0, -3e-5, 0], rel=1e-7)


def test_a_bare_beam_on_a_free_hinge_survives_a_large_deflection():
    craft = on(FixedBase(), hinge=Hinge())
    craft.add("beam", unit_beam(5, initial_deflection=(0.15, 0)))
    craft.attach("beam", "hinge")
    energy = simulate(craft, 1, rtol=1e-11, atol=1e-13)["base.energy"]
    np.testing.assert_allclose(energy, (CANTILEVER[0] * 0.15 / 2) ** 2 / 2, rtol=1e-7)


def test_stiffness_density_and_damping_change_without_a_rebuild():
    beam = unit_beam(1, damping_ratio=0.0, GJ=1, polar_inertia=1, stations={"mid": 0.5})
    model = flatten(on(FixedBase(), beam=beam))
    new = {"EI": 18.0, "mass_per_length": 2.0, "GJ": 8.0, "polar_inertia": 0.5, "damping_ratio": 0.6}
    parameters = {f"beam.{name}": value for name, value in new.items()}
    assert compiled(model).with_parameters(parameters)[0] is compiled(model)
    poles = linearize(model, [], [], parameters=parameters).poles()
    exact = 0.8 * np.array([2 * np.pi, 3 * CANTILEVER[0], 3 * CANTILEVER[0]])
    np.testing.assert_allclose(np.sort(poles.imag)[3:], exact, rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": 0}, "length must be positive"),
        ({"EI": [1, 2, 3]}, "EI must be one number, or two"),
        ({"EI": np.inf}, "EI is infinite"),
        ({"mass_per_length": -1}, "mass_per_length must be positive"),
        ({"modes": -1}, "modes must be at least 0"),
        ({"modes": 1.5}, "whole number"),
        ({"damping_ratio": -0.1}, "must not be negative"),
        ({"damping_ratio": [0.1, 0.1]}, "one number, or 4"),
        ({"shapes": "sines"}, "or a list of functions"),
        ({"shapes": [lambda s: s]}, "no slope at the root"),
        ({"shapes": [lambda s: abs(s - 0.5)]}, "not smooth"),
        ({"shapes": [lambda s: [s, s]]}, "return one number"),
        ({"shapes": [lambda s: s**2, lambda s: 2 * s**2]}, "not independent"),
        ({"shapes": [lambda s: s**2], "modes": 2}, "cannot give 2 modes"),
        ({"GJ": 1}, "both GJ and a positive polar_inertia"),
        ({"torsion_modes": 1, "polar_inertia": 1}, "both GJ"),
        ({"stations": {"far": 2}}, "off the beam"),
        ({"stations": {"root": 0.5}}, "cannot name a station"),
        ({"stations": [0.5]}, "must map names"),
        ({"modes": 0, "initial_deflection": (1, 0)}, "needs a first bending mode"),
        ({"stifening": False}, "Did you mean stiffening"),
    ],
)
def test_bad_parameters(change, message):
    with pytest.raises(ParameterError, match=message):
        FlexibleBeam(**{"length": 1, "EI": 1, "mass_per_length": 1} | change)
