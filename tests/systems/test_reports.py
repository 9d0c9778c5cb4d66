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
        checks.printed("a", "", [1, 2], computed, digit=0.02)
    checks.independent("b", "", 1, 1.05, atol=0.1)
    checks.claim("c", "", "rises", 0, holds=False)
    checks.differs("d", "", 1, 2, reason="misprint", expected=2)
    checks.differs("d", "", 1, 3, reason="misprint", expected=2)
    statuses = ["reproduced", "failed", "failed", "failed", "cross-checked", "failed", "differs", "failed"]
    assert [row.status for row in checks.report.rows] == statuses


@pytest.mark.parametrize(
    ("reference", "options", "inside", "outside"),
    [
        ("0.30", {}, 0.3049, 0.3051),
        ("7.5e3", {}, 7549, 7551),
        ("7.5e3", {"plot": True}, 7699, 7701),
        ("28", {"data_digits": 2}, 28.77, 28.79),
        (1.25, {"digit": 0.01, "data_rounding": 0.02}, 1.279, 1.281),
        (18, {}, 18, 18.0001),
    ],
)
def test_printed_digits_set_the_tolerance(reference, options, inside, outside):
    checks = Checks("trial")
    for computed in (inside, outside):
        checks.printed("a", "", reference, computed, **options)
    assert [row.status for row in checks.report.rows] == ["reproduced", "failed"]


def test_the_summary_counts_each_kind_of_evidence_apart():
    checks = Checks("trial")
    checks.printed("a", "", "1", 1)
    for _ in range(2):
        checks.printed("b", "", "1", 1, changed="EI is doubled.")
    for _ in range(3):
        checks.claim("c", "", "rises", 1, holds=True)
    checks.claim("d", "", "rises", 1, holds=True, printed=False)
    checks.near("e", "", [1, 2], [1, 2.1], rtol=0.1, reason="Unknown.")
    checks.near("f", "", [1, 2], [1, 2.3], rtol=0.1, reason="Unknown.")
    checks.lost("g", "", reason="Lost.")
    assert str(checks.report).splitlines()[-1] == (
        "trial, in rows: 1 printed numbers, 2 after a change, 3 claims in words, 1 cross-checks, "
        "1 differences, 1 not checked, 1 failed"
    )
    assert (checks.report.rows[-3].status, checks.report.rows[-3].reason) == (
        "differs",
        "Off by up to 5 %. Unknown.",
    )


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
    assert list(first) == [
        "study",
        "quantity",
        "where",
        "reference",
        "computed",
        "tolerance",
        "status",
        "reason",
    ]
    assert second["status"] == "failed" and "no result" in second["reason"]


def test_an_unknown_study_lists_the_known_ones(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "gevarter", "quin"])
    assert stop.value.code == 2 and "singh-vadali, ih-wang" in capsys.readouterr().err
