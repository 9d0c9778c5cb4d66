"""Ih and Wang (1985), held against the paper."""

from .._report import Checks
from . import (
    _four_panel_runs,
    _misprints,
    _models,
    _numerics,
    _payloads,
    _theory,
    _two_panel_docking,
    _two_panel_regulator,
)


def run(checks: Checks) -> None:
    for topic in (_models, _misprints, _payloads, _theory):
        topic.run(checks)
    flown = _two_panel_regulator.run(checks) | _two_panel_docking.run(checks) | _four_panel_runs.run(checks)
    _numerics.run(checks, flown)
