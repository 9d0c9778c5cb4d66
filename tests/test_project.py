"""Rules for the project as a whole: documentation, the front door and the command line."""

import doctest
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import flexcraft as fc
from flexcraft.systems._cli import main

ROOT = Path(__file__).parent.parent
LAYERS = ["core", "blocks", "solvers", "design", "systems"]
PUBLIC = [*LAYERS, "blocks.structures"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_front_door_gives_core_solvers_blocks_and_design():
    assert fc.Diagram is fc.core.Diagram and fc.simulate is fc.solvers.simulate
    assert fc.blocks.Hinge and fc.design.__all__ and re.fullmatch(r"\d+\.\d+\.\d+", fc.__version__)


def test_help_shows_real_defaults():
    for name in fc.blocks.__all__:
        assert "<factory>" not in str(inspect.signature(getattr(fc.blocks, name))), name
    assert tuple(inspect.signature(fc.blocks.Hinge).parameters["axis"].default) == (0, 0, 1)


def test_heavy_libraries_load_only_when_used():
    script = (
        "import sys, flexcraft.systems; print({'control', 'matplotlib', 'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("package", PUBLIC)
def test_public_names_document_their_parameters(package):
    module = importlib.import_module(f"flexcraft.{package}")
    for name in set(module.__all__) - {"Array", "Signals"}:
        thing = getattr(module, name)
        assert thing.__doc__, name
        if inspect.isfunction(thing) or hasattr(thing, "_fields"):
            for parameter in inspect.signature(thing).parameters.values():
                if parameter.default is not parameter.empty:
                    assert re.search(rf"\b{parameter.name}\b", thing.__doc__), f"{name}: {parameter.name}"


@pytest.mark.parametrize("layer", LAYERS)
def test_examples_in_docstrings(layer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    package = importlib.import_module(f"flexcraft.{layer}")
    names = [found.name for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")]
    modules = [importlib.import_module(name) for name in names if "._native.source." not in name]
    results = [doctest.testmod(module, extraglobs={"np": np}) for module in modules]
    assert sum(result.attempted for result in results) and not sum(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for example in re.findall(r"^```python\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE):
        exec(compile(example, str(page), "exec"), namespace)
    for link in re.findall(r"\]\((?!http)([^)#\s]+\.\w+|[\w./]+/)(?:#[\w-]*)?\)", text):
        assert (page.parent / link).exists(), link


def test_the_demo_matches_the_paper_and_saves_its_plot(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "new")]) == 0
    poles = np.array(
        re.findall(r"(-?[\d.]+) \+/- ([\d.]+)j +(-?[\d.]+) \+/- ([\d.]+)j", capsys.readouterr().out), float
    )
    assert len(poles) == 9
    np.testing.assert_allclose(poles[:, 2:], poles[:, :2], rtol=6e-4, atol=1.01e-4)
    assert (tmp_path / "new" / "slew.png").read_bytes().startswith(b"\x89PNG")
