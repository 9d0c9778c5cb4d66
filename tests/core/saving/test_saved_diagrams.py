"""Diagram.save and load_diagram."""

import dataclasses
import inspect
import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import library
import numpy as np
import pytest

import flexcraft as fc
from flexcraft import blocks as b
from flexcraft import systems

FROZEN = Path(__file__).with_name("diagram_version_1.json")  # stands for users' files: never write it again
BLOCKS = library.instances(library.SMOOTH, library.DELAYS, library.SOURCES, library.NOT_SMOOTH)
PAPERS = [
    name
    for name in systems.__all__
    if callable(builder := getattr(systems, name))
    and inspect.signature(builder).return_annotation in (fc.Diagram, "Diagram")
]


class Limits(NamedTuple):
    low: float
    high: float


class Holder(fc.Block):
    anything: Any = None
    shape: Callable = np.sin
    y = fc.Output()

    def output(self, t, x, u):
        return self.shape(t)


def cubic(u):
    return u**3


def contents(thing):
    """Return all that a diagram holds as plain values, with numbers as bits, apart from the writer."""
    if isinstance(thing, fc.Diagram):
        graph = list(thing.graph.nodes(data=True)), list(thing.graph.edges(data=True))
        rest = {key: value for key, value in vars(thing).items() if key not in ("_graph", "_feeders")}
        return contents([graph, rest, sorted(thing._feeders.items())])
    if dataclasses.is_dataclass(thing):
        return type(thing), [contents(getattr(thing, field.name)) for field in dataclasses.fields(thing)]
    if isinstance(thing, np.ndarray):
        return thing.dtype, thing.shape, thing.tobytes(), np.array(thing).tobytes("A")
    if isinstance(thing, Mapping):
        return [(key, contents(value)) for key, value in thing.items()]
    if isinstance(thing, list | tuple):
        return type(thing), [contents(item) for item in thing]
    return thing.hex() if isinstance(thing, float) else thing


def alone(block):
    diagram = fc.Diagram()
    diagram.add("it", block)
    return diagram


@pytest.fixture
def file(tmp_path):
    return tmp_path / "craft.json"


def again(diagram, file, using=()):
    diagram.save(file)
    return fc.load_diagram(file, using)


def same_run(first, second, end):
    runs = [fc.simulate(diagram, end) for diagram in (first, second)]
    states = fc.flatten(first).states
    assert states and all(runs[0][name].tobytes() == runs[1][name].tobytes() for name in states)


@pytest.mark.parametrize("name", BLOCKS)
def test_every_library_block_comes_back(name, file):
    diagram = library.surrounded(BLOCKS[name])
    code = [value for value in vars(BLOCKS[name]).values() if callable(value)]
    loaded = again(diagram, file, diagram if code else ())
    assert contents(loaded) == contents(diagram)


@pytest.mark.parametrize("name", PAPERS)
def test_every_paper_comes_back(name, file):
    diagram = getattr(systems, name)()
    assert contents(again(diagram, file, ())) == contents(diagram)


def test_the_papers_were_found():
    assert {"singh_vadali", "scole", "hamer_johnson", "two_panel_station", "toroidal_station"} <= {*PAPERS}


def test_a_loaded_craft_runs_to_the_same_bits(file):
    craft = library.surrounded(b.FlexibleBody(library.elbow(), initial_shape=[0.1, 0.05]))
    same_run(craft, again(craft, file), 1)


def test_saving_again_gives_the_same_text_and_a_change_is_one_line(file):
    craft = library.surrounded(b.Hinge([1, 2, 3], stiffness=4, damping=1))
    loaded, first = again(craft, file), file.read_text().splitlines()
    loaded.replace("it", loaded["it"].replace(damping=1.5))
    loaded.save(file)
    changed = set(file.read_text().splitlines()) - set(first)
    assert [line.strip(" ,") for line in changed] == ['"damping": 1.5']


def random_value(rng, depth=0):
    kind = rng.integers(9 if depth < 3 else 5)
    shape = tuple(rng.integers(0, 4, rng.integers(4)))
    if kind == 0:
        return [None, True, 2**70, 'é"\\\n\ud800', -0.0, np.inf, 5e-324, slice(1, None)][rng.integers(8)]
    if kind == 1:
        return float(rng.normal() * 10.0 ** rng.integers(-300, 300))
    if kind == 2:
        return np.asarray(rng.normal(size=shape)).transpose(rng.permutation(len(shape)))
    if kind == 3:
        return np.asarray(rng.integers(-2, 3, shape)).astype(rng.choice(["int64", "bool", "float32"]))
    if kind == 4:
        return np.array([[1.0, np.inf], [-np.inf, -0.0]])
    items = [random_value(rng, depth + 1) for _ in range(2)]
    keys = [("function", "type"), ("array", "parameters"), (3, (1, "a"))][rng.integers(3)]
    return [tuple(items), items, dict(zip(keys, items, strict=True)), Limits(*items)][kind - 5]


def test_any_plain_value_comes_back(file):
    rng = np.random.default_rng(5)
    diagram = alone(Holder(tuple(random_value(rng) for _ in range(300))))
    assert contents(again(diagram, file, [Holder, Limits])) == contents(diagram)


def test_odd_names_nesting_and_units_come_back(file):
    inner = fc.Diagram('"inner"\n', units={"m": "ft"})
    inner.add("type", b.Gain(2))
    inner.add("é */ <&>", b.Lag(1))
    inner.expose("function", "type.u", "é */ <&>.u")
    outer = fc.Diagram()
    outer.add("diagram", inner)
    outer.add("parameters", b.Step())
    outer.connect("parameters", "diagram.function")
    assert contents(again(outer, file)) == contents(outer)


def test_a_series_is_data_and_no_code(file):
    shapes = [np.polynomial.Polynomial([0, 0, 3, -1]), np.polynomial.Chebyshev.fromroots([0, 0, 1], [0, 1])]
    assert list(again(alone(b.FlexibleBeam(2, 40, 1, shapes=shapes)), file)["it"].shapes) == shapes


def test_a_shared_body_is_written_once(file):
    body, craft = library.elbow(), fc.Diagram()
    for name in ("east", "west"):
        craft.add(name, b.FlexibleBody(body))
    loaded = again(craft, file)
    assert file.read_text().count('"modal_mass"') == 1 and loaded["east"].body is loaded["west"].body


def test_own_code_is_asked_for_by_name(file):
    class Gain(Holder):  # the library has one too
        pass

    diagram, drag = alone(Gain(shape=cubic)), lambda u: -u * abs(u)
    diagram.add("drag", b.Function(drag))
    diagram.add("library", b.Gain(2))
    with pytest.raises(fc.UnknownNameError, match="your own Gain, cubic, drag.f"):
        again(diagram, file)
    assert contents(fc.load_diagram(file, [Gain, cubic, {"drag.f": drag}])) == contents(diagram)
    with pytest.raises(fc.ParameterError, match="using must hold"):
        fc.load_diagram(file, [drag])


def test_two_functions_of_one_name_stay_apart(file):
    def times(k):
        def scaled(u):
            return k * u

        return scaled

    diagram = alone(b.Function(times(2)))
    diagram.add("other", b.Function(times(3)))
    loaded = again(diagram, file, {"scaled": times(2), "other.f": times(3)})
    assert (loaded["it"].f(1), loaded["other"].f(1)) == (2, 3)


def test_a_new_process_needs_only_flexcraft(file):
    library.surrounded(b.FlexibleBody(library.elbow())).save(file)
    script = f"import flexcraft as fc; print(fc.load_diagram({str(file)!r})['it'].body.size)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2\n"


def test_the_file_of_version_1_loads():
    craft = fc.load_diagram(FROZEN, [Holder, Limits, cubic])
    assert craft["note"].anything["limits"] == Limits(-np.inf, 2.5) and craft["note"].shape is cubic
    assert craft["east"].body is craft["west"].body and craft["east"].body.stations["tip"].shapes.shape == (
        6,
        2,
    )
    assert craft["computer.pick"].index == slice(0, 3) and craft["computer.soft"].f is np.tanh
    np.testing.assert_array_equal(craft["pair"].modes.frequencies, [0, 2])
    run = fc.simulate(craft, [1.0])
    # The mode that starts at 0.5 and has the frequency 2; the rest is a damped craft whose rate falls.
    np.testing.assert_allclose(run["pair.q"][0, 1], 0.5 * np.cos(2), rtol=1e-7)
    assert 0 < run["hub.rate"][0, 2] < 0.1


def test_what_cannot_be_saved_leaves_the_old_file(file, monkeypatch):
    file.write_text("old")
    with pytest.raises(fc.DiagramError, match=r"it.anything\[1\] is a set"):
        alone(Holder((1, {2}))).save(file)
    deep = alone(b.Step())
    for _ in range(70):
        deep = alone(deep)
    with pytest.raises(fc.DiagramError, match="too deep"):
        deep.save(file)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(fc.FileError, match="No space"):
        alone(b.Step()).save(file)
    assert file.read_text() == "old" and list(file.parent.iterdir()) == [file]


def test_a_wire_spoilt_by_a_later_edit_is_not_saved(file):
    outer = alone(alone(b.Gain(2)))
    outer.add("step", b.Step())
    outer.connect("step", "it.it")
    outer["it"].add("own", b.Step())
    outer["it"].connect("own", "it")
    with pytest.raises(fc.DiagramError, match="already wired"):
        outer.save(file)


def document(block):
    return json.dumps({"format": "flexcraft diagram", "version": 1, "diagram": block})


def holding(kind, **parameters):
    return document({"name": "d", "blocks": {"it": {"type": kind, "parameters": parameters}}})


DAMAGED = {
    "not JSON": "",
    "not written by": "[1]",
    "Upgrade": '{"format": "flexcraft diagram", "version": 2}',
    "twice": '{"format": 1, "format": 2}',
    "nested too deeply": "[" * 200_000,
    "too deeply": holding("flexcraft.Select", index="*").replace('"*"', '{"list": [' * 99 + "]}" * 99),
    "unknown entry 'wirse'": document({"name": "d", "wirse": []}),
    "a.y does not exist": document({"name": "d", "links": [["a.y", "b.u"]]}),
    "no known block": holding("flexcraft.Diagram"),
    "no known block or": holding("flexcraft.simulate"),
    "it: Lag: time_constant must be positive": holding("flexcraft.Lag", time_constant=-1),
    "it.k is not an array": holding("flexcraft.Gain", k=[[1], [2, 3]]),
    "is not an array": holding("flexcraft.Gain", k={"array": [1], "shape": [10**6, 10**6]}),
    "not an array of": holding("flexcraft.Gain", k={"array": [1], "dtype": "object"}),
    "it.f cannot be": holding("flexcraft.Function", f={"function": "numpy.load"}),
    "it.count is above": holding("flexcraft.Stack", count=10**9),
}


@pytest.mark.parametrize("message", DAMAGED)
def test_a_damaged_file_is_refused(message, file):
    file.write_text(DAMAGED[message])
    with pytest.raises(fc.FileError, match=f"craft.json.*{message}"):
        fc.load_diagram(file)


def test_a_name_in_the_file_imports_nothing(file):
    file.write_text(holding("flexcraft.Function", f={"function": "this.s"}))
    with pytest.raises(fc.UnknownNameError, match="your own this.s"):
        fc.load_diagram(file)
    assert "this" not in sys.modules


def test_a_large_or_missing_file_is_refused(file):
    with pytest.raises(fc.FileError, match="There is no file"):
        fc.load_diagram(file)
    alone(b.Step()).save(file)
    with pytest.raises(fc.FileError, match="Raise max_bytes"):
        fc.load_diagram(file, max_bytes=50)


def test_any_damage_loads_or_gives_our_error(file):
    rng, junk = (
        np.random.default_rng(1),
        [None, 1, -1.5, "x", [], [[]], {}, {"tuple": 3}, {"array": {}}, True],
    )
    refused = 0
    for _ in range(300):
        data = holder = json.loads(FROZEN.read_text(encoding="utf-8"))
        while True:
            keys = list(holder) if isinstance(holder, dict) else range(len(holder))
            key = "diagram" if holder is data else keys[rng.integers(len(keys))]
            if not (isinstance(holder[key], dict | list) and holder[key]) or rng.random() < 0.15:
                break
            holder = holder[key]
        holder[key] = junk[rng.integers(len(junk))]
        file.write_text(json.dumps(data))
        try:
            fc.load_diagram(file, [Holder, Limits, cubic])
        except fc.FlexcraftError:
            refused += 1
    assert refused > 200
