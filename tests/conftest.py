import os
import sys

import numpy as np
import pytest

os.environ["MPLBACKEND"] = "Agg"
PRINT_OPTIONS = np.get_printoptions()


@pytest.fixture(autouse=True)
def default_printing():
    np.set_printoptions(**PRINT_OPTIONS)  # importing pyyeti changes them


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


# These test the equations themselves, on few shapes and under large loads.
_OUTSIDE_THEIR_RANGE = (
    "test_conservation.py",
    "test_an_override_equals_a_rebuild",
    "test_physical_parameters_of_a_craft",
    "test_a_flexible_tree_in_orbit_keeps_its_jacobi_integral",
    "test_small_motions_of_assemblies_follow_the_linear_model[panel_on_a_hinge]",
)


def pytest_collection_modifyitems(items):
    for item in items:
        if any(name in item.nodeid for name in _OUTSIDE_THEIR_RANGE):
            item.add_marker(pytest.mark.filterwarnings("ignore::flexcraft.core.ValidityWarning"))
