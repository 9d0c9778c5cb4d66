"""Quinn (1985), Maneuver and Control of Flexible Spacecraft, held against flexcraft."""

from ..._quinn._data import JOINT
from ..._quinn._matrices import matrices
from .._report import Checks
from . import _first_order, _gains, _gravity, _laboratory, _rolls, _space, _structure


def run(checks: Checks) -> None:
    craft, hung = matrices(), matrices(pivot=JOINT)
    _structure.run(checks, craft)
    _gravity.run(checks, hung)
    _rolls.run(checks, craft, hung)
    _gains.run(checks, craft)
    _space.run(checks, craft)
    _first_order.run(checks, craft, _laboratory.run(checks, hung))
