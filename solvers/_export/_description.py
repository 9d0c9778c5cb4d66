"""The XML that describes an FMU."""

import re
import xml.etree.ElementTree as xml
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ._fmu_model import Variable

_SYMBOLS = {symbol: {symbol: 1} for symbol in ("kg", "m", "s", "A", "K", "rad")}
_SYMBOLS |= {"N": {"kg": 1, "m": 1, "s": -2}, "J": {"kg": 1, "m": 2, "s": -2}, "Hz": {"s": -1}}
_POWERS = {"": 1, "²": 2, "³": 3}
_KINDS = {
    "TIME": ("independent", "continuous"),
    "INPUT": ("input", "continuous"),
    "PARAMETER": ("parameter", "fixed"),
    "OUTPUT": ("output", "continuous"),
}


class Identity(NamedTuple):
    version: int  # of FMI
    name: str
    identifier: str  # of the files
    token: str
    time_unit: str


def describe(fmu: Identity, variables: Mapping[str, list[Variable]], stop_time: float | None) -> bytes:
    """Return modelDescription.xml."""
    old = fmu.version == 2
    groups = {"TIME": [Variable("time", 0, fmu.time_unit)], **variables}
    if old:
        groups["INDICATOR"] = []  # they are only counted
    root = xml.Element("fmiModelDescription", fmiVersion=f"{fmu.version}.0", modelName=_text(fmu.name))
    root.set("guid" if old else "instantiationToken", fmu.token)
    root.attrib |= {"generationTool": "flexcraft", "variableNamingConvention": "flat"}
    if old:
        root.set("numberOfEventIndicators", str(len(variables["INDICATOR"])))
    abilities = {
        "ModelExchange": {} if old else {"needsCompletedIntegratorStep": "true"},
        "CoSimulation": {"canHandleVariableCommunicationStepSize": "true"},
    }
    for kind, flags in abilities.items():
        element = xml.SubElement(root, kind, {"modelIdentifier": fmu.identifier, **flags})
        if old:
            element.set("canNotUseMemoryManagementFunctions", "true")
            xml.SubElement(xml.SubElement(element, "SourceFiles"), "File", name=f"{fmu.identifier}.c")
    _add_units(root, [variable.unit for group in groups.values() for variable in group])
    xml.SubElement(xml.SubElement(root, "LogCategories"), "Category", name="logStatusError")
    experiment = xml.SubElement(root, "DefaultExperiment", startTime="0", tolerance="1e-8")
    if stop_time is not None:
        experiment.set("stopTime", repr(stop_time))

    # Version 2 refers to variables by their position, and version 3 by their value reference.
    places = [variable.place for group in groups.values() for variable in group]
    references = {place: str(k + 1 if old else place) for k, place in enumerate(places)}
    _add_variables(xml.SubElement(root, "ModelVariables"), groups, references, old)
    _add_structure(xml.SubElement(root, "ModelStructure"), groups, references, old)
    return _document(root)


def describe_build(fmu: Identity) -> bytes:
    """Return buildDescription.xml, in which version 3 lists the source."""
    root = xml.Element("fmiBuildDescription", fmiVersion="3.0")
    build = xml.SubElement(root, "BuildConfiguration", modelIdentifier=fmu.identifier)
    xml.SubElement(
        xml.SubElement(build, "SourceFileSet", language="C99"), "SourceFile", name=f"{fmu.identifier}.c"
    )
    return _document(root)


def _document(root: xml.Element) -> bytes:
    xml.indent(root)
    return xml.tostring(root, "UTF-8", xml_declaration=True) + b"\n"


def _text(text: str) -> str:
    """Return text with what XML or FMI cannot hold, such as a line break, spelled out."""
    return "".join(char if char.isprintable() else f"\\u{ord(char):04x}" for char in text)


def _unit(label: str) -> tuple[str, dict[str, int] | None]:
    """Return a label as Modelica writes it, and its SI exponents; or else as it is, with none."""
    exponents: Counter[str] = Counter()
    sides = []
    for sign, side in zip((1, -1), label.split("/", 1), strict=False):
        factors = []
        for factor in side.strip("()").split():
            symbol, power = factor.rstrip("²³"), _POWERS.get(factor.lstrip("kgmsAKradNJHz"))
            if factor != "1" and (symbol not in _SYMBOLS or power is None):
                return _text(label), None
            for base, count in _SYMBOLS.get(symbol, {}).items():
                exponents[base] += sign * count * (power or 1)
            factors.append(re.sub("[²³]", str(power), factor))
        sides.append(f"({'.'.join(factors)})" if sign < 0 and len(factors) > 1 else ".".join(factors))
    return "/".join(sides), {base: count for base, count in exponents.items() if count}


def _add_units(root: xml.Element, labels: list[str]) -> None:
    units = dict(_unit(label) for label in labels if label.strip())
    definitions = xml.SubElement(root, "UnitDefinitions") if units else root
    for name, exponents in units.items():
        unit = xml.SubElement(definitions, "Unit", name=name)
        if exponents is not None:
            xml.SubElement(unit, "BaseUnit", {base: str(count) for base, count in exponents.items()})


def _add_variables(
    parent: xml.Element, groups: Mapping[str, list[Variable]], references: Mapping[int, str], old: bool
) -> None:
    names: dict[int, str] = {}
    taken: set[str] = set()
    for kind in ("TIME", "INPUT", "OUTPUT", "STATE", "PARAMETER", "RATE", "INDICATOR"):  # by right to a name
        for variable in groups[kind]:
            name = _text(variable.name)
            while name in taken:
                name += "_"
            taken.add(name)
            names[variable.place] = name
    for kind, group in groups.items():
        causality, variability = _KINDS.get(kind, ("local", "continuous"))
        for variable in group:
            element = xml.SubElement(
                parent, "ScalarVariable" if old else "Float64", name=names[variable.place]
            )
            element.attrib |= {"valueReference": str(variable.place), "causality": causality}
            element.set("variability", "discrete" if variable.discrete else variability)
            if kind not in ("TIME", "INPUT"):
                element.set("initial", "calculated" if variable.start is None else "exact")
            real = xml.SubElement(element, "Real") if old else element
            if variable.unit.strip():
                real.set("unit", _unit(variable.unit)[0])
            if variable.start is not None:
                real.set("start", repr(variable.start).replace("inf", "INF"))
            if kind == "RATE":
                real.set("derivative", references[variable.place - len(group)])
            if variable.jumps:
                real.set("reinit", "true")


def _add_structure(
    parent: xml.Element, groups: Mapping[str, list[Variable]], references: Mapping[int, str], old: bool
) -> None:
    calculated = [v for kind in ("STATE", "RATE", "OUTPUT") for v in groups[kind] if v.start is None]
    for tag, old_tag, members in (
        ("Output", "Outputs", groups["OUTPUT"]),
        ("ContinuousStateDerivative", "Derivatives", groups["RATE"]),
        ("InitialUnknown", "InitialUnknowns", calculated),
        ("EventIndicator", "", groups["INDICATOR"]),
    ):
        holder = xml.SubElement(parent, old_tag) if old and members else parent
        for variable in members:
            element = xml.SubElement(holder, "Unknown" if old else tag)
            element.set("index" if old else "valueReference", references[variable.place])
            if tag == "Output":
                element.set("dependencies", " ".join(references[place] for place in variable.reads))
