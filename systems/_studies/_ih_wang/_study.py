"""Ih and Wang (1985), held against the paper."""

from .._report import Checks
from . import (
    _four_panel_runs,
    _misprints,
    _models,
    _payloads,
    _theory,
    _two_panel_docking,
    _two_panel_regulator,
)


def run(checks: Checks) -> None:
    for topic in (
        _models,
        _misprints,
        _payloads,
        _theory,
        _two_panel_regulator,
        _two_panel_docking,
        _four_panel_runs,
    ):
        topic.run(checks)
