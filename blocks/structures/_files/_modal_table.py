"""A datasheet's table of clamped modes, with the mass properties around it."""

import re

import numpy as np

from .._coordinates import COMPONENTS
from .._effective_mass import point_inertia, rigid_mass
from .._units import symbol
from ._contents import ORIGIN, AboutPoint, Results
from ._tables import Table, is_comment, is_numeric
from ._text import Unreadable

_BRACKETS = r"[\[(].*[\])]"
_ROLES = {
    "frequency": r"(natural|eigen|clamped|angular|circular|modal)*"
    r"(fr[eé]q\w*|(f|fn|w|omega|ω)(in)?(k?hz|rad\w*)?|k?hz|rad(s|sec|ians)|cycles)",
    "damping": r"(modal|critical)?(damp\w*|zeta|ζ|xi|ξ)",
    "modal mass": r"(modal|gen\w*)mass",
    **{axis: rf"(t|u|l|p|trans[a-z]*)?{axis}|[tl]{k}|{axis}trans\w*" for k, axis in enumerate("xyz", 1)},
    **{f"r{axis}": rf"(l?r|h|rot[a-z]*|theta|θ)[{axis}{k}]|{axis}rot\w*" for k, axis in enumerate("xyz", 1)},
}
_PROPERTIES = {
    "center": r"(mass)?cent(er|re)(of(mass|gravity))?|co?[gm]",
    "mass": r"(total|rigid)?mass|m",
    "inertia": r"(moments?of)?inertia\w*",
    **{f"{a}{b}": rf"[ij]{a}{b}" for a in "xyz" for b in "xyz"},
    **{f"center {a}": rf"{a}co?[gm]|co?[gm]{a}|(mass)?cent(er|re)(of(mass|gravity))?{a}" for a in "xyz"},
}
_Line = tuple[int, list[str]]


def _bare(label: str) -> str:
    """Return a label's letters and digits, without its unit."""
    return re.sub(r"[\W_]", "", re.sub(_BRACKETS, "", label.lower()))


def _role(label: str) -> str | None:
    bare = re.sub(r"participation|factors?|component|gamma|γ|m?pf|eff[a-z]*?mass|meff", "", _bare(label))
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, bare)), None)


def _is_header(cells: list[str]) -> bool:
    roles = {_role(cell) for cell in cells} - {None}
    return "frequency" in roles and (len(roles) > 1 or any(_bare(cell).startswith("mode") for cell in cells))


def modal_table(table: Table) -> Results | None:
    """Return the modes of a table that has a column, or a row, of frequencies."""
    lines = list(table.rows.items())
    top = next(
        (k for k, (_, row) in enumerate(lines) if _is_header(row) and not any(map(is_numeric, row))), None
    )
    if top is not None:
        header, body, around = lines[top][1], lines[top + 1 :], lines[:top]
    elif _is_header([row[0] for _, row in lines if any(map(is_numeric, row))]):  # a column for each mode
        own = [(line, row) for line, row in lines if _role(row[0])]
        width = max(place for _, row in own for place, cell in enumerate(row) if cell) + 1
        header, *turned = map(list, zip(*((row + [""] * width)[:width] for _, row in own), strict=True))
        body, around = (
            [(own[0][0], column) for column in turned],
            [each for each in lines if each not in own],
        )
    else:
        return None
    body = [(line, row + [""] * len(header)) for line, row in body if row != header]
    if body and not any(map(is_numeric, body[0][1])):  # the units have a row of their own
        header = [
            f"{label} [{unit}]" if unit else label
            for label, unit in zip(header, body.pop(0)[1], strict=False)
        ]
    places = _places(header, " ".join(cell for _, row in around for cell in row))
    modes = [each for each in body if _is_mode(each[1], places)]
    around += [each for each in body if each not in modes]
    if not modes:
        raise Unreadable("has the header of a modal table, and no modes below it.")
    for line, row in modes:
        if any(map(is_numeric, row[len(header) :])):
            raise Unreadable(f"has more cells on line {line} than its header. Check its decimal commas.")
    columns = {
        role: np.array([table.number(row[place], line) for line, row in modes])
        for role, place in places.items()
    }
    labels = {role: header[place] for role, place in places.items()}
    if "damping" in places:
        percent = ["%" in labels["damping"] + row[places["damping"]] for _, row in modes]
        columns["damping"] = _damping_ratios(columns["damping"], percent)
    results = _results(columns, labels)
    properties = _properties(table, around)
    results.rigid_mass = _rigid_mass(properties)
    results.named_units = _named_units([*labels.values(), *(label for label, _ in properties.values())])
    return results


def _is_mode(row: list[str], places: dict[str, int]) -> bool:
    label = next((cell for cell in row if cell), "")
    if is_comment(row) or re.match(r"(?i)total|sum|Σ|resid", label) or _property(label):
        return False
    return 2 * sum(is_numeric(row[place]) for place in places.values()) > len(places) or (
        label.isdigit() or is_numeric(row[places["frequency"]])
    )


def _is_effective(label: str) -> bool:
    unit = "".join(re.findall(_BRACKETS, label.lower()))
    plain_mass = re.search(r"kg|lb|slug|tonne", unit) and not re.search(r"sqrt|√|\?|[.,]5|1/2|½", unit)
    return bool(plain_mass or re.search("eff|%", label.lower()))


def _places(header: list[str], titles: str) -> dict[str, int]:
    """Return the column of each role."""
    roles = [(_role(label), place) for place, label in enumerate(header)]
    effective = [
        header[place] for role, place in roles if role in COMPONENTS and _is_effective(header[place])
    ]
    places: dict[str, int] = {}
    for role, place in roles:
        if role is None or header[place] in effective:
            continue
        if places.setdefault(role, place) != place and role != "frequency":
            raise Unreadable(
                f"has two columns for {role}: {header[places[role]]!r} and {header[place]!r}. Keep one."
            )
    lacking = [role for role in COMPONENTS if role not in places]
    titled = re.search(r"(?i)effective\s+(modal\s+)?mass", titles) and "participation" not in titles.lower()
    if (lacking and effective) or titled:
        raise Unreadable(
            "gives effective masses, which have lost the signs that couple translation to rotation. "
            "Ask for the participation factors, for modes of unit modal mass."
        )
    if lacking:
        raise Unreadable(
            f"has no column of participation for {', '.join(lacking)} among {header}. Name the six Tx, Ty, "
            "Tz, Rx, Ry, Rz, and fill those that do not apply with 0."
        )
    return places


def _damping_ratios(values: np.ndarray, percent: list[bool]) -> np.ndarray:
    ratios = values / np.where(percent, 100, 1)
    if not any(percent) and ratios.max() >= 0.2:
        raise Unreadable(
            f"has a damping of {ratios.max():g}, which may be a ratio or a percentage. "
            "Give it in percent, with % in its header."
        )
    return ratios


def _results(columns: dict[str, np.ndarray], labels: dict[str, str]) -> Results:
    label = labels["frequency"].lower()
    rates = [
        rate
        for unit, rate in {"(?<!k)hz|cycles|cps": 2 * np.pi, "khz": 2e3 * np.pi, "rad": 1.0}.items()
        if re.search(unit, label)
    ]
    if len(rates) != 1:
        raise Unreadable(
            f"does not say if {labels['frequency']!r} is in Hz or rad/s. Add [Hz] or [rad/s] to it."
        )
    frequencies = rates[0] * columns["frequency"]
    if not np.allclose(columns.get("modal mass", 1), 1, rtol=1e-3):
        raise Unreadable(
            "has modal masses other than 1, so its participation may or may not be divided by them. Scale "
            "it to unit modal mass: multiply factors that are divided, as Nastran's and Abaqus's are, by "
            "the root of the modal mass, and divide the others by it."
        )
    return Results(
        "table",
        frequencies * np.abs(frequencies),
        np.ones(len(frequencies)),
        participation=AboutPoint(np.column_stack([columns[role] for role in COMPONENTS]), ORIGIN),
        damping_ratios=columns.get("damping"),
    )


def _property(label: str) -> str | None:
    bare = _bare(re.split(r"(?i)\b(about|at|from|wrt)\b", label)[0])
    return next((name for name, pattern in _PROPERTIES.items() if re.fullmatch(pattern, bare)), None)


def _properties(table: Table, lines: list[_Line]) -> dict[str, tuple[str, list[float]]]:
    """Return the label and numbers of each mass property. Rows of bare numbers continue the inertia."""
    found: dict[str, tuple[str, list[float]]] = {}
    name = None
    for line, row in lines:
        cells = [cell for cell in row if cell]
        first = next((place for place, cell in enumerate(cells) if is_numeric(cell)), len(cells))
        label = " ".join(cells[:first])
        if label or name != "inertia":
            name = _property(label) or _property(cells[0])
            if name in found:
                raise Unreadable(f"gives {label!r} again on line {line}. Keep one.")
        if name is not None:
            unit = "".join(f" [{cell}]" for cell in cells[1:] if not is_numeric(cell))
            numbers = found.setdefault(name, (label + unit, []))[1]
            numbers += [table.number(cell, line) for cell in cells[first:] if is_numeric(cell)]
    return found


def _rigid_mass(properties: dict[str, tuple[str, list[float]]]) -> AboutPoint | None:
    values = {name: numbers for name, (_, numbers) in properties.items()}
    center = values.get("center") or [x for axis in "xyz" for x in values.get(f"center {axis}", [])]
    inertia = values.get("inertia") or [x for axis in "xyz" for x in values.get(2 * axis, [])]
    if not (values.get("mass") and center and inertia):
        return None
    if len(inertia) == 6 or any(any(values.get(a + b, [])) for a in "xyz" for b in "xyz" if a != b):
        raise Unreadable(
            "lists products of inertia, whose sign differs between programs. Give the inertia tensor as "
            "three rows of three, with -∫ x y dm off the diagonal."
        )
    if (len(values["mass"]), len(center)) != (1, 3) or len(inertia) not in (3, 9):
        raise Unreadable(
            f"has {len(values['mass'])} numbers for the mass, {len(center)} for its centre and "
            f"{len(inertia)} for the inertia. Give 1, 3, and 3 or 9."
        )
    (mass,), tensor = values["mass"], np.diag(inertia) if len(inertia) == 3 else np.reshape(inertia, (3, 3))
    about = " ".join(label for name, (label, _) in properties.items() if name in ("inertia", "xx"))
    if not re.search(r"(?i)root|interface|origin|attach", about):
        tensor = tensor + point_inertia(mass, np.array(center))
    return AboutPoint(rigid_mass(mass, mass * np.array(center), tensor), ORIGIN)


def _named_units(labels: list[str]) -> dict[str, str]:
    units: dict[str, str] = {}
    for word in re.findall(
        "[A-Za-z]+", " ".join(unit for label in labels for unit in re.findall(_BRACKETS, label))
    ):
        word = "lbm" if word.lower() in ("lb", "lbs") else word
        if (known := symbol(word)) and symbol(units.setdefault(known[0], word)) != known:
            raise Unreadable(f"mixes the units {units[known[0]]} and {word}. Convert it to one of them.")
    return units
