"""The compiled integrator's cache file. Compiling is stood in for by the library that is already built."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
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


def test_racing_processes_build_once(build, tmp_path, capsys):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: _library._binary(), range(8))) == {build.return_value}
    assert "compiling the integrator" in capsys.readouterr().err and build.call_count == 1
    assert [path.suffix for path in (tmp_path / "cache").iterdir() if path.suffix != ".lock"] == [".bin"]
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


def builder(monkeypatch, **made):
    """Stand in for the compiler, which writes the given bytes for each way. The trial is the real one."""
    run_apart = _library._run_apart

    def stand_in(module, function, target, *way):
        if not way:
            return run_apart(module, function, target)
        Path(target).write_bytes(made.get(way[0], b""))
        return subprocess.CompletedProcess([], way[0] not in made, b"", b"the cause")

    monkeypatch.setattr(_library, "_run_apart", stand_in)


def test_a_build_that_does_not_work_is_not_kept(monkeypatch):
    good = _library._binary()
    builder(monkeypatch, quick=b"Welcome\n" + good, plain=good)
    assert _library._build() == good


def test_a_failed_build_gives_its_cause(monkeypatch):
    builder(monkeypatch)
    with pytest.raises(FlexcraftError, match="the cause"):
        _library._build()


def test_the_build_is_apart_from_the_users_folder_and_odd_paths(tmp_path, monkeypatch):
    (tmp_path / "llvmlite.py").write_text("raise SystemExit(3)")
    (tmp_path / "made.o").write_bytes(_library._binary())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", ["", tmp_path, *sys.path])
    assert _library._run_apart("_library", "try_out", "made.o").returncode == 0
