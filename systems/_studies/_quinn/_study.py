"""Quinn (1985), Maneuver and Control of Flexible Spacecraft, held against flexcraft."""

from ..._quinn._matrices import matrices
from ..._quinn._structure import JOINT
from .._report import Checks
from . import _check_gains, _check_gravity, _check_laboratory, _check_rolls, _check_space, _check_structure


def run(checks: Checks) -> None:
    craft, hung = matrices(), matrices(pivot=JOINT)
    _check_structure.run(checks, craft)
    _check_gravity.run(checks, hung)
    _check_rolls.run(checks, craft, hung)
    _check_gains.run(checks, craft)
    _check_space.run(checks, craft)
    _check_laboratory.run(checks, hung)
