import os
import signal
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


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
