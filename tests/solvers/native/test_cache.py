"""The compiled integrator's cache file. Compiling is stood in for by the library that is already built."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

from flexcraft.core import FlexcraftError
from flexcraft.solvers._native import _library


@pytest.fixture
def build(tmp_path, monkeypatch):
    binary = _library._binary()
    monkeypatch.setenv("FLEXCRAFT_CACHE", str(tmp_path / "cache"))
    with mock.patch.object(_library, "_build", return_value=binary) as stand_in:
        yield stand_in


def test_racing_builds_leave_one_whole_file(build, tmp_path, capsys):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: _library._binary(), range(8))) == {build.return_value}
    assert "compiling the integrator" in capsys.readouterr().err
    assert len(list((tmp_path / "cache").iterdir())) == 1
    build.reset_mock()
    assert _library._binary() == build.return_value and not build.called


def test_a_damaged_file_is_built_again(build):
    _library._binary()
    path = _library._cache_file()
    path.write_bytes(path.read_bytes()[:-100])
    assert _library._binary() == build.return_value and build.call_count == 2


def test_a_folder_that_cannot_be_written_costs_only_time(build, tmp_path, capsys):
    (tmp_path / "cache").write_text("a file is in the way")
    assert _library._binary() == build.return_value
    assert "FLEXCRAFT_CACHE" in capsys.readouterr().err


def test_the_plain_build_stands_behind_the_quick_one():
    failed, built = (subprocess.CompletedProcess([], code, b"code", b"the cause") for code in (1, 0))
    with mock.patch("subprocess.run", side_effect=[failed, built, failed, failed]) as run:
        assert _library._build() == b"code" and run.call_args[0][0][-1] == "plain"
        with pytest.raises(FlexcraftError, match="the cause"):
            _library._build()
