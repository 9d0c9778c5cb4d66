"""Results leave the tool, and come back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from diagrams import chain, wired
from scipy.io import loadmat

from flexcraft.blocks import Constant, Crossing, RigidHub, Sine, Step
from flexcraft.core import FlexcraftError
from flexcraft.solvers import load_run, simulate

ODD = '2 <a&b>, "é" $x$'


def sample_run():
    inner = chain(wave=Sine(), zero=Crossing(0.5))
    inner.expose("out", "wave.y")
    diagram = wired("push hub.torque", push=Step([1, 2, 3]), hub=RigidHub(1, [2, 3, 4]), inner=inner)
    diagram.add(ODD, Constant(np.eye(2)))
    return simulate(diagram, [0, 0.5, 1], parameters={"push.after": [0, 0, 4], "push.at": 0.5})


@pytest.fixture(scope="module")
def run():
    return sample_run()


def test_npz_comes_back_whole(run, tmp_path):
    run.save(tmp_path / "run.npz")
    load_run(tmp_path / "run.npz").save(tmp_path / "again.NPZ")
    back = load_run(str(tmp_path / "again.NPZ"))
    assert back.keys() == run.keys() and repr(back) == repr(run)
    for name in [*run.keys(), "push", "inner.out", "hub.rate[2]", f"{ODD}.y[1,1]"]:
        assert np.array_equal(back[name], run[name]) and back.unit(name) == run.unit(name) and name in back
    assert np.array_equal(back.events["inner.zero.crossed"], run.events["inner.zero.crossed"])
    assert back.parameters["push.after"].tolist() == [0, 0, 4] and back.parameters["push.at"] == 0.5
    assert back.plot("hub.rate").get_ylabel() == "hub.rate (rad/s)"
    with pytest.raises(FlexcraftError, match="no model"):
        simulate(chain(u=Step()), 2, initial=back)


def test_a_file_of_format_version_1_opens():
    """The file holds `sample_run`. It stands for what users have stored, so it is never written again."""
    stored = load_run(Path(__file__).parents[1] / "run_version_1.npz")
    np.testing.assert_allclose(stored["hub.rate"], [[0, 0, 0], [0, 0, 0], [0, 0, 0.5]], atol=1e-12)
    np.testing.assert_allclose(stored.events["inner.zero.crossed"], [np.pi / 6])
    assert stored.unit("hub.rate") == "rad/s" and stored["inner.out"][2] == pytest.approx(np.sin(1))


def test_csv_and_dataframe_agree_to_the_bit(run, tmp_path):
    run.save(tmp_path / "run.csv")
    table = pd.read_csv(tmp_path / "run.csv", index_col="t", float_precision="round_trip")
    pd.testing.assert_frame_equal(table, run.to_dataframe(), check_exact=True)
    assert table["hub.rate[2]"].tolist() == run["hub.rate"][:, 2].tolist()
    assert list(run.to_dataframe("push", "inner.out")) == ["push[0]", "push[1]", "push[2]", "inner.out"]


def test_mat_has_structs(run, tmp_path):
    run.save(tmp_path / "run.mat")
    content = loadmat(tmp_path / "run.mat", simplify_cells=True)
    assert np.array_equal(content["signals"]["hub"]["rate"], run["hub.rate"]) and np.array_equal(
        content["t"], run.t
    )
    assert content["events"]["inner"]["zero"]["crossed"] == pytest.approx(np.pi / 6)
    assert all(name.isidentifier() and name.isascii() for name in content["signals"])


def test_names_that_matlab_would_confuse_are_refused(tmp_path):
    run = simulate(wired(**{"a b": Step(), "a_b": Step(2)}), 1)
    with pytest.raises(FlexcraftError, match="same name in MATLAB"):
        run.save(tmp_path / "run.mat")


@pytest.mark.parametrize("ending", [".npz", ".mat", ".csv"])
def test_a_failed_save_keeps_the_old_file(run, tmp_path, ending):
    path = tmp_path / f"run{ending}"
    path.write_text("old")
    with pytest.raises(KeyError):
        run.save(path, "hub.rate", "hub.rat")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
    with pytest.raises(FlexcraftError, match="Cannot write .*missing"):
        run.save(tmp_path / "missing" / path.name)


def test_damaged_and_newer_files(run, tmp_path):
    path = tmp_path / "run.npz"
    run.save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    for damaged in (b"", b"t,y\n0,1\n", whole[: len(whole) // 2], whole[:100] + bytes(8) + whole[108:]):
        path.write_bytes(damaged)
        with pytest.raises(FlexcraftError, match="run.npz is damaged"):
            load_run(path)
    np.savez(path, **arrays | {"index": json.dumps(json.loads(str(arrays["index"])) | {"version": 2})})
    with pytest.raises(FlexcraftError, match="version 2.*Upgrade"):
        load_run(path)
    with pytest.raises(FlexcraftError, match="Cannot read"):
        load_run(tmp_path / "absent.npz")
    with pytest.raises(FlexcraftError, match=r"\.npz, \.mat, \.csv"):
        run.save(tmp_path / "run.txt")
