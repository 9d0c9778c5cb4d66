"""The table of checks, and the command that prints it."""

import json

import numpy as np
import pytest

from flexcraft.systems._cli import main
from flexcraft.systems._studies._gevarter import _study
from flexcraft.systems._studies._report import Checks


def test_every_kind_of_check_can_fail():
    checks = Checks("trial")
    for computed in ([1.0, 2.01], [1.0, 2.1], [1.0, np.nan], [1.0]):
        checks.printed("a", "", [1, 2], computed, rtol=0.01)
    checks.independent("b", "", 1, 1.05, atol=0.1)
    checks.claim("c", "", "rises", 0, holds=False)
    checks.differs("d", "", 1, 2, reason="misprint", expected=2)
    checks.differs("d", "", 1, 3, reason="misprint", expected=2)
    statuses = ["reproduced", "failed", "failed", "failed", "cross-checked", "failed", "differs", "failed"]
    assert [row.status for row in checks.report.rows] == statuses


def test_only_a_failed_row_makes_the_exit_status_non_zero(monkeypatch, tmp_path, capsys):
    def fine(checks):
        checks.differs("ω", "Eq. 1", 1, np.float64(2), reason="misprint", expected=2)
        checks.figure("line", lambda figure: figure.subplots().plot([0, 1]))

    def broken(checks):
        fine(checks)
        raise RuntimeError("no result")

    monkeypatch.setattr(_study, "run", fine)
    assert main(["reproduce", "gevarter", "--out", str(tmp_path)]) == 0
    assert "misprint" in capsys.readouterr().out and (tmp_path / "gevarter-line.png").exists()
    monkeypatch.setattr(_study, "run", broken)
    assert main(["reproduce", "gevarter", "--json", "--no-figures"]) == 1
    first, second = json.loads(capsys.readouterr().out)
    assert first.items() >= {"study": "gevarter", "quantity": "ω", "reference": 1, "computed": 2}.items()
    assert second["status"] == "failed" and "no result" in second["reason"]


def test_an_unknown_study_lists_the_known_ones(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "gevarter", "quin"])
    assert stop.value.code == 2 and "singh-vadali, ih-wang" in capsys.readouterr().err
