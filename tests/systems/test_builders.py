"""Rules for all of the builders."""

import dataclasses
import inspect

import pytest

import flexcraft as fc
from flexcraft import systems

PUBLIC = {name: getattr(systems, name) for name in systems.__all__}
RECORDS = [thing for thing in PUBLIC.values() if dataclasses.is_dataclass(thing) and thing is not systems.Row]
PLAIN = [
    ("scole", {}),
    ("scole_laboratory", {"actuators": "plate", "cable": systems.ScoleCable()}),
    ("scole_laboratory", {"equations": "perturbation", "time_step": 0.05}),
    ("singh_vadali", {"starfish": True}),
    ("singh_vadali", {"shaper": "printed"}),
    ("hamer_johnson", {"nonlinear": True}),
    ("two_panel_station", {}),
    ("toroidal_station", {"tilt": [0.1, 0], "rim_loads": {1: 0.1}}),
    ("rigid_spinner", {"exact_rate": True}),
]


@pytest.mark.parametrize("kind", RECORDS)
def test_records_are_frozen_values_that_document_their_fields(kind):
    record = kind()
    assert {record} == {dataclasses.replace(record)}
    for field in dataclasses.fields(kind):
        assert field.name in inspect.getdoc(kind)
        with pytest.raises(AttributeError):
            setattr(record, field.name, 1)
        with pytest.raises(fc.core.ParameterError, match=f"{kind.__name__}.{field.name}"):
            kind(**{field.name: "many"})


@pytest.mark.parametrize(("name", "options"), PLAIN)
def test_a_saved_diagram_loads_without_any_code(name, options, tmp_path):
    PUBLIC[name](**options).save(first := tmp_path / "first.json")
    fc.load_diagram(first).save(second := tmp_path / "second.json")
    assert first.read_text() == second.read_text()
