"""Run a paper's study by name."""

from importlib import import_module

from ...core import UnknownNameError, checked_keywords, suggest_names
from ._report import Checks, Report

# Each study is a `run(checks)` function in the `_study` module of its folder.
STUDIES = {
    "singh-vadali": ("_singh_vadali", "Singh and Vadali (1993): input-shaped slews of a hub with four beams"),
    "ih-wang": ("_ih_wang", "Ih and Wang (1985): adaptive control of space stations"),
    "hamer-johnson": (
        "_hamer_johnson",
        "Hamer and Johnson (1980): decoupled control of a long beam in orbit",
    ),
    "gevarter": ("_gevarter", "Gevarter (1965): attitude control of a flexible, spinning, toroidal station"),
    "quinn": ("_quinn", "Quinn (1985): maneuver and vibration control of SCOLE"),
}


def check_study(name: str) -> None:
    if name not in STUDIES:
        raise UnknownNameError(f"There is no study {name!r}. {suggest_names('', STUDIES)}")


@checked_keywords
def reproduce(study: str) -> Report:
    """Run every model and experiment of a paper, and compare the results with it.

    Parameters
    ----------
    study : {"singh-vadali", "ih-wang", "hamer-johnson", "gevarter", "quinn"}

    Returns
    -------
    Report
        An error inside the study becomes a failed row, so that the rows before it are kept.
    """
    check_study(study)
    checks = Checks(study)
    try:
        import_module(f".{STUDIES[study][0]}._study", __package__).run(checks)
    except Exception as error:
        checks.crashed(error)
    return checks.report
