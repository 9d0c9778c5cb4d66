"""Exact linear models."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Array, Diagram, DiagramError, Input, quaternion_product
from ..core._checks import checked_keywords
from ..core._errors import warn
from ._case import Case, nudge
from ._model import Model, as_model
from .flattening._circuit import Slots
from .flattening._equations import Equations, element_names
from .symbolic._derivatives import numeric_jacobian
from .symbolic._evaluate import evaluate
from .symbolic._graph import DELAYED, HELD, OPAQUE, PROBE, flat

if TYPE_CHECKING:
    import control


@checked_keywords
def linearize(
    system: Diagram | Model,
    inputs: str | Sequence[str],
    outputs: str | Sequence[str],
    open: str | Sequence[str] = (),
    at: Mapping[str, Array] | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
) -> "control.StateSpace":
    """Return the exact linear model between some ports.

    Parameters
    ----------
    system : Diagram or Model
    inputs : list of str
        Ports at which an input is added to the signal.
    outputs : list of str
        Ports or states.
    open : list of str
        Input ports whose wire is cut. Each keeps its value at the operating point.
    at : dict, optional
        States by path that differ from the initial state.
    parameters : dict, optional
        Parameters by path, for this model only.

    Returns
    -------
    control.StateSpace
        A quaternion state becomes three small angles about the body axes. python-control allows no
        dot in the name of an input or output, so "hub.rate" is "hub_rate" there.
    """
    import control

    inputs, outputs, open = (
        [names] if isinstance(names, str) else list(names) for names in (inputs, outputs, open)
    )
    model, case = as_model(system)._with(parameters)
    case.set_states(at or {})
    case.begin(0.0)
    closed, circuit = case.equations, case.equations.circuit
    slots = Slots(closed.graph.copy())
    graph = slots.graph
    probes, added = [], {}
    for name in inputs:
        keys = circuit.find(name, "input")
        probes.append(graph.symbols(PROBE, closed.signals[keys[0]].shape))
        for key in keys:
            added[key] = graph.each("add", added.get(key, 0), probes[-1])
    cut = [key for name in open for key in circuit.find(name, "input")]
    for key in cut:
        if not isinstance(circuit.port(key), Input):
            raise DiagramError(f"{'.'.join(key)} is an output. open takes the input port at the wire's end.")
    equations = Equations(circuit, slots, added, cut)
    opened = Case(equations)
    for key, place in closed.places.items():
        opened.put(key, case.numbers[place])
    for key in cut:
        opened.put(("cut", *key), evaluate(closed.graph, flat([closed.signals[key]]), case.point(nudge(0.0))))
    point = opened.point(nudge(0.0)) | dict.fromkeys(flat(probes), np.float64(0))
    measured = [equations.signals[circuit.find(name)[0]] for name in outputs]
    roots = equations.rhs + flat(measured)
    if any(graph.depends[root] & (DELAYED | HELD) for root in roots) and (
        equations.lines or equations.clocked
    ):
        blocks = [line.port[0] for line in equations.lines] + equations.clocked
        raise DiagramError(
            f"{', '.join(blocks)} delays or samples a signal, so there is no exact linear model."
        )
    if any(graph.depends[root] & OPAQUE for root in roots):
        warn("Some blocks run as Python, so their derivatives come from differences.")
    jacobian = numeric_jacobian(graph, roots, equations.x + flat(probes), point)
    n, rate = equations.n, evaluate(graph, equations.rhs, point)
    states = [
        label
        for key in equations.states
        for label in element_names(".".join(key), equations.signals[key].shape)
    ]
    keep = np.ones(len(jacobian), bool), np.ones(jacobian.shape[1], bool)
    for key in equations.states:
        if circuit.interfaces[key[0]].states[key[1]].quaternion:
            place = equations.places["state", *key]
            q, angles = opened.numbers[place], slice(place.start, place.stop - 1)
            basis, turning = (
                np.array([quaternion_product(p, axis) for axis in np.eye(4)[1:]]) for p in (q, rate[place])
            )
            jacobian[:, angles] = jacobian[:, place] @ basis.T / 2
            jacobian[angles] = 2 * basis @ jacobian[place]
            jacobian[angles, angles] += turning @ basis.T
            keep[0][place.stop - 1] = keep[1][place.stop - 1] = False
    states = [label for label, kept in zip(states, keep[0][:n], strict=True) if kept]
    jacobian, n = jacobian[np.ix_(*keep)], len(states)

    def labels(names: list[str], nodes: list[np.ndarray]) -> list[str]:
        return [
            label
            for name, part in zip(names, nodes, strict=True)
            for label in element_names(name.replace(".", "_"), part.shape)
        ]

    return control.ss(
        jacobian[:n, :n],
        jacobian[:n, n:],
        jacobian[n:, :n],
        jacobian[n:, n:],
        states=states,
        inputs=labels(inputs, probes),
        outputs=labels(outputs, measured),
        name=model.name.replace(".", "_"),
    )
