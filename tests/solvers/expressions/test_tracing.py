"""Ordinary NumPy compiles, and anything else still gives the right answer."""

import math

import numpy as np
import pytest
from diagrams import chain, opaque, wired
from numpy.testing import assert_allclose
from scipy import special

from flexcraft.blocks import Constant, Function, Gain, Integrator, Ode, Source, Step, Sum
from flexcraft.core import Block, DiagramError, Input, Output, SimulationError, State, TraceWarning
from flexcraft.solvers import flatten, linearize, simulate

RANDOM = np.random.default_rng(1)
SMALL, LARGE = RANDOM.normal(size=(3, 3)), RANDOM.normal(size=(60, 60))
SPREAD = RANDOM.normal(size=(60, 3))


def filled(u):
    z = np.zeros(3)
    z[0], z[1:] = u[1], u[:2] ** 2
    z += u
    m = 2 * np.eye(3)
    m[0, 1] = u[2]
    return np.linalg.solve(m, z)


def in_place(u):
    u *= 2
    first = u[0]
    first += 1
    u[1] -= first
    return u


TRACEABLE = {
    "array": lambda u: np.array([u[1], -u[0], 1.0]),
    "typed array": lambda u: np.sin(np.array([u[1], 2, u[0]], dtype=float)),
    "list": lambda u: [u[0] * u[1], 3],
    "matrix": lambda u: SMALL @ u + u @ SMALL + np.dot(SMALL, u) + SMALL.dot(u),
    "large matrix": lambda u: (LARGE @ np.tanh(SPREAD @ u))[:5],
    "quadratic form": lambda u: u @ SMALL @ u,
    "cross": lambda u: np.cross(u, SMALL @ u) + np.cross([1, 2, 3], u),
    "outer": lambda u: np.outer(u, u[:2]).T,
    "einsum": lambda u: np.einsum("ij,j,i->i", SMALL, u, u) + np.einsum("i,i", u, u),
    "concatenate": lambda u: np.concatenate([u[::-1], [1.0, u[0]], np.r_[u[1], 2.0], np.hstack([u[0], u])]),
    "block": lambda u: np.block([[np.diag(u), np.eye(3)], [np.vstack([u, u]), np.ones((2, 3))]]),
    "clip": lambda u: np.clip(u, -0.3, [0.1, 0.2, 0.9]) + np.clip([u[0], u[1], 5], None, 0.2) + u.clip(0, 1),
    "where": lambda u: np.where((u > 0.1) & ~(u > 0.8) | (u < -0.5), u**3, -u),
    "select": lambda u: np.select([u < 0, u < 0.5], [u * u, np.sin(u)], 7),
    "interp": lambda u: (
        np.interp(u, [-0.5, 0, 0.2, 0.6], [1, -2, 0, 4]) + np.interp(u[0], [0, 0.5], [1, 2], -1, 9)
    ),
    "norm": lambda u: [
        np.linalg.norm(u),
        np.linalg.norm([u[0], 2]),
        np.linalg.norm(u, 1),
        np.linalg.norm(u, np.inf),
    ],
    "solve": lambda u: np.linalg.solve(np.array([[0, u[1] + 3], [2 + u[0], u[2]]]), np.array([1.0, u[0]])),
    "constant solve": lambda u: np.linalg.solve(SMALL, u),
    "inverse": lambda u: np.linalg.inv(SMALL + 0.1 * np.outer(u, u)) * np.linalg.det(np.diag(u) + SMALL),
    "reductions": lambda u: [u.sum(), np.prod(u), np.mean(u), u.max(), np.min(u), np.trace(np.outer(u, u))],
    "cumulative": lambda u: np.diff(np.cumsum(u * u)) + np.polyval([1, 2, 3], u[0]) + np.roll(u, 1)[:2],
    "logic": lambda u: [np.any(u > 0.5), np.all(u > -0.5), np.sum(u > 0), np.isfinite(u[0])],
    "operators": lambda u: [
        u[0] % 0.3,
        u[1] // 0.3,
        2 ** u[2],
        abs(u[0]) ** 1.5,
        (u[1] + 3) ** u[0],
        (u[0] + 2) ** -2,
    ],
    "pairs": lambda u: [
        f(u[0], u[1]) for f in (np.arctan2, np.hypot, np.minimum, np.fmax, np.copysign, np.fmod)
    ],
    "rounding": lambda u: (
        np.sign(u) + np.ceil(3 * u) + np.round(u, 1) + np.trunc(4 * u) + np.heaviside(u, 0.5)
    ),
    "nan_to_num": lambda u: np.nan_to_num(np.where(u > 0, u, np.nan), nan=7),
    "filled": filled,
    "in place": in_place,
}
for _name in (
    "sin",
    "cos",
    "tan",
    "arcsin",
    "arccos",
    "arctan",
    "sinh",
    "cosh",
    "tanh",
    "arcsinh",
    "arctanh",
):
    TRACEABLE[_name] = getattr(np, _name)
for _name in (
    "exp",
    "expm1",
    "exp2",
    "log",
    "log1p",
    "log2",
    "log10",
    "sqrt",
    "cbrt",
    "arccosh",
    "deg2rad",
    "sinc",
):
    TRACEABLE[_name] = lambda u, name=_name: getattr(np, name)(u + 2.1)


@pytest.mark.parametrize("name", TRACEABLE)
def test_numpy_code_compiles_evaluates_and_differentiates(name):
    f = TRACEABLE[name]
    model = flatten(chain(u=Ode(lambda t, x, u: 0 * x, np.zeros(3)), f=Function(f), area=Integrator()))
    for u in np.random.default_rng(2).uniform(-0.95, 0.95, (4, 3)):
        expected = np.array(f(u.copy()), float)
        run = simulate(model, [0, 1], initial={"u": u})
        assert_allclose(run["f"][0], expected, rtol=1e-12, atol=1e-13)
        assert_allclose(run["area"][1], expected, rtol=1e-12, atol=1e-13)  # through the machine code
    ahead, behind = (
        [np.array(f(u + sign * step), float).ravel() for step in 1e-6 * np.eye(3)] for sign in (1, -1)
    )
    slope = linearize(model, "f.u", "f.y", at={"u": u}, check=False).D
    assert_allclose(slope, (np.array(ahead) - behind).T / 2e-6, rtol=1e-7, atol=1e-7)


def test_numpy_is_left_as_it_was():
    before = np.array, np.zeros, np.clip, np.linalg.solve
    flatten(chain(u=Constant([1, 2, 3]), f=Function(filled)))
    assert before == (np.array, np.zeros, np.clip, np.linalg.solve)
    assert type(np.array).__name__ == "builtin_function_or_method"


def swallowing(x):
    try:
        return math.tanh(x)
    except Exception:
        return 0.0


@pytest.mark.parametrize(
    "f",
    [
        lambda x: math.tanh(opaque(x)) if x > -5 else 0.0,
        lambda x: 2 * special.expit(2 * x) - 1,
        lambda x: np.tanh(x) if isinstance(x, float) else 0.0,
        swallowing,
    ],
)
def test_untraceable_code_is_right_with_one_warning(f):
    loop = wired("x f minus x", x=Integrator(1.0), f=Function(f), minus=Gain(-1))
    with pytest.warns(TraceWarning, match="^f cannot be compiled") as caught:
        model = flatten(loop)
    assert len(caught) == 1
    t = np.linspace(0, 3, 7)
    run = simulate(model, t, parameters={"minus.k": -2})
    assert_allclose(run["x"], np.arcsinh(np.sinh(1) * np.exp(-2 * t)), atol=1e-8)
    assert_allclose(run["f"], np.tanh(run["x"]), atol=1e-14)


def test_the_warning_names_the_line_and_the_mend():
    with pytest.warns(
        TraceWarning, match=r"test_tracing.py, line \d+: .*special.j0\(t\).*functions that trace"
    ) as caught:
        flatten(chain(wave=Source(lambda t: special.j0(t))))
    assert caught[0].filename == __file__


def test_python_blocks_see_only_true_values():
    seen = []

    def normalized(q):
        seen.append(opaque(q[0]))
        return q / math.hypot(*q)

    loop = wired("q unit minus q", q=Integrator([3.0, 4.0]), unit=Function(normalized), minus=Gain(-1))
    with pytest.warns(TraceWarning):
        run = simulate(loop, [0, 1])
    assert_allclose(run["q"][1], [2.4, 3.2])
    assert min(seen) > 2.39 and max(seen) == 3


def test_python_output_that_ignores_its_input_makes_no_loop():
    class Plant(Block):
        u = Input()
        y = Output()
        level = State(1.0)

        def output(self, t, x, u):
            return math.sqrt(opaque(x.level))

        def derivative(self, t, x, u):
            return u.u

    with pytest.warns(TraceWarning):
        model = flatten(wired("plant minus plant", plant=Plant(), minus=Gain(-1)))
    assert not model._compiled.equations.loops
    assert_allclose(simulate(model, [1])["plant.level"], 0.25)


def test_python_results_do_not_follow_later_changes():
    scale = [1.0]
    with pytest.warns(TraceWarning):
        run = simulate(chain(wave=Source(lambda t: scale[0] * math.cos(opaque(t))), twice=Gain(2)), [0, 1])
    scale[0] = 5.0
    assert_allclose(run["twice"], 2 * np.cos([0, 1]))


def test_an_exception_in_python_code_is_reported_with_the_run_so_far():
    diagram = chain(root=Source(lambda t: math.sqrt(2 - opaque(t))), area=Integrator())
    with (
        pytest.warns(TraceWarning),
        pytest.raises(SimulationError, match="t = 2,.* root raised ValueError") as caught,
    ):
        simulate(diagram, [0, 1, 3])
    assert isinstance(caught.value.__cause__, ValueError)
    assert_allclose(caught.value.run["area"], [0, (2**1.5 - 1) / 1.5])


@pytest.mark.parametrize(
    "f", [lambda u: u * np.random.normal(), lambda u: math.cos(opaque(u)) * np.random.normal()]
)
def test_impure_blocks_are_refused(f):
    with pytest.raises(DiagramError, match="noisy: .*pure function"):
        flatten(chain(step=Step(at=1), noisy=Function(f)))


def test_a_mistake_in_a_block_is_an_error_and_no_fallback():
    class Typo(Block):
        angle = State()

        def derivative(self, t, x, u):
            return -x.angel

    with pytest.raises(DiagramError, match=r"p fails at .*x.angel.*Did you mean angle"):
        flatten(wired(p=Typo()))


def test_a_derivative_of_the_wrong_shape_is_refused():
    with pytest.raises(DiagramError, match=r"x: derivative gives x the shape \(2,\), but it needs \(3,\)"):
        flatten(wired(x=Ode(lambda t, x, u: x[:2], np.ones(3))))


def test_widths_grow_round_a_loop():
    loop = wired(
        "r e.u1",
        "e x f e.u2",
        r=Constant([1, 2]),
        e=Sum("+-"),
        x=Integrator(),
        f=Function(lambda u: u[::-1][::-1]),
    )
    assert_allclose(simulate(loop, [1])["x"][0], np.array([1, 2]) * (1 - np.exp(-1)))
