"""Singh and Vadali (1993), row by row."""

from .._report import Checks
from ._figures import add_figures
from ._filters import check_filters
from ._linear import check_gains, check_independent_beams, check_model, check_poles
from ._slews import check_feedback_runs, check_open_loop_runs, check_turns


def run(checks: Checks) -> None:
    check_model(checks)
    check_gains(checks)
    poles = check_poles(checks)
    check_independent_beams(checks)
    check_filters(checks)
    slews = check_feedback_runs(checks)
    for model, runs in check_open_loop_runs(checks, check_turns(checks)).items():
        slews[model] |= runs
    add_figures(checks, poles, slews)
