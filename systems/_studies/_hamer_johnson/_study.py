"""Hamer and Johnson (1980), row by row."""

from .._report import Checks
from ._claims import check_claims
from ._figures import add_figures
from ._model import check_data, check_equations, check_sensors
from ._runs import check_runs
from ._tables import check_forces, check_gains, check_recipe, check_sweeps


def run(checks: Checks) -> None:
    check_data(checks)
    check_equations(checks)
    check_sensors(checks)
    check_gains(checks)
    check_recipe(checks)
    table = check_forces(checks)
    sweeps = check_sweeps(checks)
    responses = check_runs(checks)
    check_claims(checks, responses)
    add_figures(checks, responses, table, sweeps)
