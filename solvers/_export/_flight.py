"""Flight-style C for a sampled diagram."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from os import PathLike
from pathlib import Path
from textwrap import indent
from typing import Any

import numpy as np

from ...core import (
    Diagram,
    DiagramError,
    FileError,
    ParameterError,
    as_scalar,
    checked_keywords,
    require_positive,
    suggest_names,
)
from ...core._writing import as_path, whole_file
from .._compiler._case import nudge
from .._compiler._model import Model
from .._compiler._slots import SlotKind
from .._expressions._graph import ZERO, flat
from .._results._run import Run
from ._discretize import METHODS
from ._emit import Scope, Unit, function, number, uses
from ._names import Names, comment, file_stem
from ._replay import Recording, replay_program
from ._steps import MOST_PASSES, Rate, Stage, Steps
from ._subject import Subject, diagram_of

_SUFFIXES = {SlotKind.NEXT: " next", SlotKind.HISTORY: " history"}
_LOCALS = "state parameters inputs outputs t ahead pass fired empty fire_events"


@checked_keywords
def to_c(
    diagram: Diagram | Model,
    folder: str | PathLike[str],
    *,
    name: str | None = None,
    period: float | None = None,
    method: str = "tustin",
    shapes: Mapping[str, int | tuple[int, ...]] | None = None,
    run: Run | None = None,
) -> list[Path]:
    """Write a controller as C99 that allocates nothing, has no globals and needs only ``math.h``.

    The diagram's exposed ports are the inputs and outputs.

    Parameters
    ----------
    diagram : Diagram or Model
    folder : path
        It is made if need be.
    name : str, optional
        Of the files, and the prefix of their types and functions. By default the diagram's.
    period : float, optional
        The time between steps; continuous states need it. By default the longest that meets every tick.
    method : {"tustin", "zoh", "euler"}
        How continuous states are discretized. "zoh" is exact for held inputs, and needs linear dynamics.
    shapes : dict, optional
        The shape of each input that would take it from its wire, as in ``{"rate": 3}``.
    run : Run, optional
        Of a craft that holds this diagram. It gives the shapes, and the inputs that the test program
        replays. Without one, those are seeded random numbers.

    Returns
    -------
    list of Path
        ``<name>.h``, ``<name>.c`` and the test program ``<name>_replay.c``.
    """
    folder = as_path(folder)
    if method not in list(METHODS):
        raise ParameterError(f"There is no method {method!r}. {suggest_names('', METHODS)}")
    if period is not None:
        period = as_scalar("period", period)
        require_positive("period", period)
    diagram = diagram_of(diagram)
    recording = None if run is None else Recording(run, diagram)
    subject = Subject(diagram, recording.shapes() if recording and shapes is None else shapes)
    if not subject.outputs:
        raise DiagramError(f'{diagram.name} has no output. Expose one, as in expose("torque", "law.torque").')
    code = _Code(
        Steps(subject, period, method), file_stem(diagram.name if name is None else str(name)), method
    )
    texts = {
        f"{code.name}.c": code.source(),
        f"{code.name}.h": code.header(),
        f"{code.name}_replay.c": replay_program(code.steps, code.name, code.places, code.outputs, recording),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    for file, text in texts.items():
        with whole_file(folder / file) as handle:
            handle.write(text.encode("ascii"))
    return [folder / f"{code.name}{ending}" for ending in (".h", ".c", "_replay.c")]


class _Struct:
    """The members of a struct, which functions reach through a pointer of the struct's name."""

    def __init__(self, pointer: str, *taken: str) -> None:
        self.pointer, self._names = pointer, Names(*taken)
        self.members: list[str] = []

    def add(self, name: str, shape: Sequence[int], about: str) -> list[str]:
        """Add a member, and return the place of each of its elements."""
        if 0 in shape:
            return []
        member = self._names.new(name)
        note = f" /* {comment(about)} */" if about != member else ""
        self.members.append(f"double {member}{_brackets(shape)};{note}")
        return [f"{self.pointer}->{member}{_brackets(index)}" for index in np.ndindex(*shape)]

    def definition(self, prefix: str) -> str:
        members = "\n".join(self.members or ["char unused; /* C has no empty struct */"])
        return f"typedef struct {{\n{indent(members, '    ')}\n}} {prefix}_{self.pointer};\n"


def _brackets(numbers: Iterable[int]) -> str:
    return "".join(f"[{n}]" for n in numbers)


def _with_unit(name: str, unit: str) -> str:
    return f"{name}, in {unit}" if unit else name


class _Code:
    def __init__(self, steps: Steps, name: str, method: str) -> None:
        self.steps, self.subject, self.name, self.method = steps, steps.subject, name, method
        self.structs = [
            _Struct("parameters"),
            _Struct("inputs"),
            _Struct("outputs"),
            _Struct("state", "steps"),
        ]
        parameters, inputs, outputs, state = self.structs
        own = [
            f"{name}_{word}"
            for word in ("parameters", "inputs", "outputs", "state", "defaults", "init", "step")
        ]
        self.unit = Unit(steps.graph, *_LOCALS.split(), *own)
        self.places = {self.subject.time: "t", steps.ahead: "ahead"}
        self.places |= {rate.symbol: self.unit.names.new(f"tick every {rate.every}") for rate in steps.rates}

        for port in self.subject.inputs:
            self._keep(port.nodes, inputs.add(port.name, port.nodes.shape, _with_unit(port.name, port.unit)))
        self.outputs = [
            place
            for port in self.subject.outputs
            for place in outputs.add(port.name, port.nodes.shape, _with_unit(port.name, port.unit))
        ]
        self.defaults: list[str] = []
        for each in self.subject.parameters:
            if steps.reads.intersection(flat([symbols := self.subject.symbols[each.name]])):
                places = parameters.add(each.name, symbols.shape, _with_unit(each.name, each.unit))
                self._keep(symbols, places)
                self.defaults += [f"{p} = {number(v)};" for p, v in zip(places, each.value.flat, strict=True)]
        self._lay_out_state(state)

    def _keep(self, symbols: Any, places: list[str]) -> None:
        self.places.update(zip(np.ravel(symbols).tolist(), places, strict=True))

    def _lay_out_state(self, state: _Struct) -> None:
        state.members.append("unsigned long long steps; /* taken so far */")
        for slot, symbols in self.steps.kept.items():
            name = f"{slot.path}.{slot.name}{_SUFFIXES.get(slot.kind, '')}" if slot.path else "loop solution"
            self._keep(symbols, state.add(name, symbols.shape, name))
        for label, sides in self.steps.sides.items():
            self._keep(
                sides, state.add(f"{label} side", [len(sides)], f"the side of zero that {label} is on")
            )
        for past in self.steps.pasts:
            width, length = len(past.symbols[past.length]), past.length
            ring = state.add(f"{past.path} past", [length, width], f"the last inputs of {past.path}")[0][:-6]
            for lag, row in past.symbols.items():
                step = f"(state->steps + {length - lag})" if lag < length else "state->steps"
                self._keep(row, [f"{ring}[{step} % {length}][{k}]" for k in range(width)])

    def _heads(self) -> tuple[str, str, str]:
        name = self.name
        common = f"{name}_state *state, const {name}_parameters *parameters,\n    const {name}_inputs *inputs"
        return (
            f"void {name}_defaults({name}_parameters *parameters)",
            f"void {name}_init({common})",
            f"int {name}_step({common}, {name}_outputs *outputs)",
        )

    def _title(self) -> str:
        return f"/* {comment(self.subject.diagram.name)}: generated by flexcraft. Do not edit. */"

    def header(self) -> str:
        steps, guard, (defaults, init, step) = self.steps, f"{self.name.upper()}_H_INCLUDED", self._heads()
        timing = "" if steps.period is None else "/* The time between steps. The first is at time 0. */\n"
        timing += (
            "" if steps.period is None else f"#define {self.name.upper()}_PERIOD {number(steps.period)}\n\n"
        )
        if self.subject.rates:
            timing += f"/* Continuous states are discretized by {METHODS[self.method]}. */\n\n"
        structs = "\n".join(struct.definition(self.name) for struct in self.structs)
        return f"""{self._title()}
#ifndef {guard}
#define {guard}

#ifdef __cplusplus
extern "C" {{
#endif

{timing}{structs}
/* Fill in the diagram's own parameters. They may be changed before any call. */
{defaults};

/* Start, or start again. The inputs are taken to have been steady until now. */
{init};

/* Take one step. Returns 0, or 1 if an output is not finite: then start again. */
{step};

#ifdef __cplusplus
}}
#endif

#endif
"""

    def source(self) -> str:
        steps, (defaults, init, step) = self.steps, self._heads()
        stepper = function(step, self._step())  # first, since it knows the best names for the tables
        functions = [function(defaults, self.defaults)]
        if steps.fired != ZERO:
            functions.append(self._event_function())
        start = [f"static const {self.name}_state empty;", "*state = empty;", *self._stages(steps.start)]
        functions += [function(init, self._with_time(start, "0.0", number(-nudge(0.0)))), stepper]
        parts = [self._title(), f'#include "{self.name}.h"\n\n#include <math.h>\n']
        return "\n".join([*parts, self.unit.preamble() + "\n".join(functions)])

    def _with_time(self, lines: list[str], t: str, ahead: str) -> list[str]:
        """Put the two times before the lines, if those read them."""
        if uses(lines, "ahead"):
            lines = [f"const double ahead = {ahead}; /* the time that switches see */", *lines]
        return [f"const double t = {t};", *lines] if uses(lines, "t") else lines

    def _stepping(self, lines: list[str]) -> list[str]:
        now = f"(double)state->steps * {self.name.upper()}_PERIOD"
        return self._with_time(lines, now, f"t + ({number(nudge(1.0))} * t + {number(nudge(0.0))})")

    def _scope(self) -> Scope:
        return Scope(self.unit, self.places, self.steps.labels)

    def _stages(self, stages: list[Stage]) -> list[str]:
        lines = []
        for rate, group in groupby(
            [s for s in stages if s.values], lambda stage: self._sometimes(stage.rate)
        ):
            scope = self._scope()
            for stage in group:
                scope.lines += ["", f"/* {comment(stage.title)} */"] if stage.title else []
                scope.assign(stage.values, tables_of=stage.owner)
            if rate is None:
                lines += scope.lines
            else:
                body = indent("\n".join(scope.lines[1:]), "    ")
                lines += ["", f"if ({self.places[rate.symbol]} != 0.0) {{", body, "}"]
        return lines

    @staticmethod
    def _sometimes(rate: Rate | None) -> Rate | None:
        return None if rate is None or rate[:2] == (1, 0) else rate

    def _event_function(self) -> str:
        scope = self._scope()
        scope.lines.append(f"const int fired = ({scope.values([self.steps.fired])[0]}) != 0.0;")
        scope.assign(self.steps.events.values)
        head = self._heads()[1].replace(f"void {self.name}_init", "static int fire_events")
        about = "/* Apply the resets of the events that are due, and return whether there were any. */\n"
        return about + function(head, self._stepping([*scope.lines, "return fired;"]))

    def _step(self) -> list[str]:
        steps = self.steps
        events = [
            "",
            f"for (int pass = 0; pass < {MOST_PASSES} && fire_events(state, parameters, inputs); pass++)",
            "    continue;",
        ] * (steps.fired != ZERO)
        lines = self._stages(steps.opening) + events + self._stages(steps.ticks) + events * bool(steps.ticks)
        scope, results = self._scope(), steps.graph.symbols(0, len(steps.outputs)).tolist()
        self._keep(results, self.outputs)
        for stage in [
            Stage("Outputs.", "output", dict(zip(results, steps.outputs, strict=True))),
            *steps.closing,
        ]:
            scope.lines += ["", f"/* {stage.title} */"] * bool(stage.values)
            scope.assign(stage.values, tables_of=stage.owner)
        lines += [*scope.lines, "state->steps++;", ""]
        finite = "\n    && ".join(f"isfinite({place})" for place in self.outputs) or "1"
        lines.append(f"return !({finite});")
        for rate in reversed(steps.rates):
            if uses(lines, self.places[rate.symbol]):
                lines.insert(0, f"const double {self.places[rate.symbol]} = {_tick_number(rate)};")
        return self._stepping(lines[1:] if not lines[0] else lines)


def _tick_number(rate: Rate) -> str:
    """Return the number of the tick at this step, from 1, or 0 if there is none."""
    since = f"(state->steps - {rate.first})" if rate.first else "state->steps"
    due = [f"state->steps >= {rate.first}"] * bool(rate.first) + [f"{since} % {rate.every} == 0"] * (
        rate.every > 1
    )
    count = f"(double)({since} / {rate.every} + 1)" if rate.every > 1 else f"(double)({since} + 1)"
    return f"{' && '.join(due)} ? {count} : 0.0" if due else count
