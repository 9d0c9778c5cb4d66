"""Random NumPy programs, compiled, against plain calls. FLEXCRAFT_PROGRAMS=10000 runs the long form."""

import os
import warnings

import numpy as np
import pytest
from diagrams import chain
from programs import random_program

from flexcraft.blocks import Function, Integrator, Ode
from flexcraft.core import TraceWarning
from flexcraft.solvers import flatten, simulate

COUNT = int(os.environ.get("FLEXCRAFT_PROGRAMS", "150"))


def is_valid(f, inputs):
    """A few programs change their types with their input, and then plain NumPy refuses them."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return all(np.isfinite(f(u.copy())).all() for u in inputs)
    except TypeError:
        return False


def compare(seed):
    """Check one program through machine code, away from its start. Return any warning."""
    f, source = random_program(seed)
    inputs = np.random.default_rng(seed).normal(size=(4, 3)) * [[1], [1], [3], [0.3]]
    if not is_valid(f, [np.zeros(3), *inputs]):
        return "invalid"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = flatten(chain(u=Ode(lambda t, x, u: 0 * x, np.zeros(3)), f=Function(f), area=Integrator()))
        for u in inputs:
            found = simulate(model, [1], initial={"u": u}, method="RK4", step=1)["area"][0]
            np.testing.assert_allclose(found, f(u.copy()), rtol=1e-9, atol=1e-11, err_msg=f"{source}\nat {u}")
    return " ".join(str(each.message) for each in caught if each.category is TraceWarning)


@pytest.mark.parametrize("first", range(0, COUNT, 50))
def test_compiled_programs_equal_plain_calls(first):
    reasons = [compare(seed) for seed in range(first, first + 50)]
    assert reasons.count("") > 20  # most compile, so it is the tracer that is tested
    # The audit would hide a tracer's mistake by falling back. Only a test of type may need it, or a jump
    # that the last bit decides: a whole number // 0.3, or a solution tested with ==.
    for seed, reason in enumerate(reasons, first):
        source = random_program(seed)[1]
        excused = any(word in source for word in ("isinstance", ".dtype", "// 0.3", " 0.7"))
        excused |= "linalg.solve" in source and "==" in source
        assert "one result on symbols" not in reason or excused, source
