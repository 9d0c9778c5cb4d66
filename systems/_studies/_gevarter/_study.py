"""Every model, experiment and claim of the paper. Roots are multiples of the spin rate."""

from .._report import Checks
from . import _actuators, _figures, _networks, _one_axis, _rigid, _ring, _sensors, _tables, _two_axes


def run(checks: Checks) -> None:
    for topic in (_ring, _rigid, _one_axis, _tables, _sensors, _networks, _actuators, _two_axes, _figures):
        topic.run(checks)
