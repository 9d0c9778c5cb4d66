import numpy as np
import pytest

from flexcraft.blocks import Constant, Gain, Integrator
from flexcraft.core import Diagram, FlexcraftError
from flexcraft.solvers import flatten, simulate, with_parameters


def twins():
    law = Diagram("law")
    law.add("gain", Gain([1, 2]))
    law.expose("u", "gain.u")
    law.expose("y", "gain.y")
    top = Diagram("top")
    top.add("source", Constant([1, 1]))
    top.add("first", law)
    top.add("second", law)
    top.add("area", Integrator())
    top.connect("source", "first", "second", "area")
    return top


def test_the_copy_has_the_parameters_and_the_original_keeps_its_own():
    top = twins()
    changed = with_parameters(top, {"first.gain.k[1]": 5, "source.value": [3, 1]})
    np.testing.assert_allclose(simulate(changed, [1])["area.y"][0], [3, 10])
    np.testing.assert_allclose(simulate(top, [1])["area.y"][0], [1, 4])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"first.gain.kk": 1}, "first.gain.k"),
        ({"frist.gain.k": 1}, "first"),
        ({"first.k": 1}, "first.k is not a parameter"),
        ({"k": 1}, "k is not a parameter"),
        ([1], "must be a dict"),
    ],
)
def test_wrong_parameters_are_named(parameters, message):
    with pytest.raises(FlexcraftError, match=message):
        with_parameters(twins(), parameters)


def test_a_model_is_refused():
    with pytest.raises(FlexcraftError, match="takes a Diagram"):
        with_parameters(flatten(twins()), {})
