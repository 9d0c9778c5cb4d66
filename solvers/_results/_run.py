"""The results of a run."""

import os
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...core import DiagramError, ParameterError
from ...core._checks import checked_keywords
from ...core._errors import UnknownNameError, warn
from ...core._units import in_own_symbols
from .._compiler._model import Model
from ._files import columns, save
from .._runtime._session import Ending, Session
from .._expressions._derivatives import STEPWISE
from .._expressions._evaluate import evaluate_batch
from .._expressions._graph import OPAQUE, TIME, flat


def split_element(name: str) -> tuple[str, tuple[int, ...]]:
    """Split "hub.rate[2]" into the signal's name and the index."""
    picked = re.fullmatch(r"(.*)\[(\s*-?\d+\s*(?:,\s*-?\d+\s*)*)\]", name) if isinstance(name, str) else None
    return (picked[1], tuple(map(int, picked[2].split(",")))) if picked else (name, ())


def unit_of(model: Model, name: str) -> str:
    circuit = model._equations.circuit
    key = circuit.find(split_element(name)[0])[0]
    for port in [key, *circuit.netlist.sources.get(key, [])]:
        if unit := getattr(circuit.port(port), "unit", ""):
            return in_own_symbols(unit, circuit.netlist.diagram, port[0])
    return ""


def time_unit_of(model: Model) -> str:
    return in_own_symbols("s", model._equations.circuit.netlist.diagram)


class Run:
    """The results of `simulate`. ``run["hub.rate"]`` is any port or state, with time first.

    ``run["hub.rate[2]"]`` picks an element. Signals are worked out from the states when asked for.

    Attributes
    ----------
    name : str
        The diagram's name.
    t : ndarray
        The output times.
    events : dict
        The times at which each event fired, by path.
    stopped_by : str or None
        The event that ended the run.
    method : str
        The method that took the last step.
    notes : tuple of str
        Any change of method, in words.
    steps, evaluations : int
        The accepted steps, and the evaluations of the derivative.
    parameters : dict
        The parameters that this run changed.
    """

    def __init__(
        self,
        model: Model,
        session: Session,
        notes: list[str],
        parameters: Mapping[str, Any] | None,
        complete: bool,
    ) -> None:
        w, equations = session.w, session.equations
        self._model, self._rows, self._ending = model, session.rows(), session.ending()
        self.name, self._complete = model.name, complete
        self.t = self._rows[:, 0].copy()
        self.method, self.notes, self.steps, self.evaluations = (
            session.method,
            tuple(notes),
            w.steps,
            w.evaluations,
        )
        self.parameters = dict(parameters or {})
        self.events: dict[str, np.ndarray] = {}
        self.stopped_by: str | None = None
        if w.events:
            times, indices = session.arrays["log"][: 2 * w.log_count].reshape(-1, 2).T
            guards = equations.guards[: w.events]
            for label in dict.fromkeys(guard.label for guard in guards):
                self.events[label] = np.unique(
                    times[np.isin(indices, [k for k, g in enumerate(guards) if g.label == label])]
                )
            stoppers = (guards[int(k)] for k in indices[times == w.t] if w.stopped)
            self.stopped_by = next(
                (guard.label for guard in stoppers if guard.event and guard.event.stop), None
            )
        self._from_python: dict[int, np.ndarray] = {}
        if complete and model._program.python_signals:
            # Python code may read variables that change later, so its results are taken now.
            nodes = model._program.python_signals
            self._from_python = dict(zip(nodes, self._evaluate(nodes).T, strict=True))

    def _end(self) -> Ending:
        if not self._complete:
            raise ParameterError(
                "That run failed, so it has no end to go on from. Pass its states in a dict."
            )
        return self._ending

    def _known(self, rows: Any = slice(None)) -> dict[int, Any]:
        """Return the value of every symbol at some of the output times."""
        equations, table = self._model._equations, self._rows[rows].T
        known = equations.point(0.0, self._ending.numbers) | dict(
            zip(equations.symbols, table[2:], strict=False)
        )
        return (
            known
            | {equations.time: table[1]}
            | {node: values[rows] for node, values in self._from_python.items()}
        )

    def _evaluate(self, nodes: list[int]) -> np.ndarray:
        equations = self._model._equations
        graph = equations.graph
        width: int = self._rows.shape[1]
        places = [equations.place_of.get(node, width) + 2 for node in nodes]
        if max(places, default=0) < width:  # they are all stored
            return self._rows.take(places, axis=1)
        values = evaluate_batch(graph, nodes, self._known(), len(self.t))
        at_jumps = np.flatnonzero(self._rows[:, 0] != self._rows[:, 1])
        if len(at_jumps) and any(
            graph.depends[node] & TIME and not graph.depends[node] & OPAQUE for node in nodes
        ):
            # At a jump the solver looked a moment later. Keep the branches that it took, at the exact time.
            known = self._known(at_jumps)
            timed = graph.ancestors(nodes, known, TIME)
            branches = [
                node for node in timed if graph.nodes[node][0] in STEPWISE or graph.nodes[node][0] == "item"
            ]
            known |= dict(zip(branches, evaluate_batch(graph, branches, known, len(at_jumps)).T, strict=True))
            exact = evaluate_batch(
                graph, nodes, known | {equations.time: self._rows[at_jumps, 0]}, len(at_jumps)
            )
            values[at_jumps] = np.where(np.isfinite(exact), exact, values[at_jumps])
        return values

    def _nodes(self, name: str) -> np.ndarray:
        equations = self._model._equations
        whole, index = split_element(name)
        nodes = equations.signals[equations.circuit.find(whole)[0]]
        try:
            return np.asarray(nodes[index])
        except IndexError:
            raise UnknownNameError(f"{name} does not exist: the signal has shape {nodes.shape}.") from None

    def __getitem__(self, name: str) -> np.ndarray:
        nodes = self._nodes(name)
        values = self._evaluate(flat([nodes]))
        if self._complete and (lost := np.isnan(values).any(axis=1)).any():
            warn(f"{name} is NaN at t = {self.t[np.argmax(lost)]:.10g}. Check the blocks that feed it.")
        return values.reshape(len(self.t), *nodes.shape)

    def __contains__(self, name: str) -> bool:
        try:
            self.unit(name)
        except DiagramError:
            return False
        return True

    def __iter__(self) -> Any:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """Return the path of every port and state."""
        return self._model._equations.circuit.names()

    def _ipython_key_completions_(self) -> list[str]:
        return self.keys()

    def unit(self, name: str) -> str:
        """Return the unit that a port declares, or else the one that reaches it along its wire."""
        self._nodes(name)
        return unit_of(self._model, name)

    @cached_property
    def _time_unit(self) -> str:
        return time_unit_of(self._model)

    def _aliases(self) -> dict[str, str]:
        return self._model._equations.circuit.aliases()

    def to_dataframe(self, *names: str) -> Any:
        """Return signals as a pandas DataFrame, with time as the index and a column for each element.

        Parameters
        ----------
        *names : str
            By default, every port and state.
        """
        try:
            import pandas
        except ImportError:
            raise ParameterError("to_dataframe needs pandas. Run: pip install pandas") from None
        return pandas.DataFrame(columns(self, names or self.keys()), index=pandas.Index(self.t, name="t"))

    @checked_keywords
    def save(self, path: str | os.PathLike[str], *names: str) -> None:
        """Write signals to a file, which is replaced only once the new one is whole.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ``.npz``, which `load_run` reads again; ``.mat``, with
            ``t`` and the structs ``signals`` and ``events``; or ``.csv``.
        *names : str
            By default, every port and state.
        """
        save(self, path, names or self.keys())

    @checked_keywords
    def plot(self, *names: str, axes: Any = None, label: str | None = None) -> Any:
        """Plot signals against time, one panel each, with events marked.

        Parameters
        ----------
        *names : str
            Ports or states. By default, the first few states.
        axes : matplotlib axes, optional
            One for each name, or one for all. Pass what an earlier call returned to overlay two runs.
        label : str, optional
            This run's name in the legend.

        Returns
        -------
        The axes: one, or an array of them for several names.
        """
        from ._plots import plot_run

        return plot_run(self, names, axes, label)

    @checked_keywords
    def animate(
        self,
        *,
        file: str | os.PathLike[str] | None = None,
        frames: int = 60,
        fps: float = 15.0,
        magnify: float = 1.0,
        follow: bool = True,
        axes: Any = None,
    ) -> Any:
        """Show the bodies as they move and bend, in three dimensions.

        Parameters
        ----------
        file : path, optional
            Save the animation as a ``.gif``.
        frames : int
            How many pictures. Each shows the output time nearest to an even spacing.
        fps : float
            Frames a second.
        magnify : float
            Multiplies elastic deflections and slosh, but not rigid motion or the angles of joints.
        follow : bool
            Keep the first hub's origin in place. The axes stay parallel to the world's.
        axes : matplotlib 3-D axes, optional
            Their ``view_init`` sets the viewpoint.

        Returns
        -------
        matplotlib.animation.FuncAnimation
            It plays in a notebook. In a script, keep it in a variable and call ``plt.show()``.
        """
        from ._animation import animate

        return animate(self, file, frames, fps, magnify, follow, axes)

    def __repr__(self) -> str:
        span = f"t = {self.t[0]:g} to {self.t[-1]:g}, " if len(self.t) else ""
        facts = f"<Run {self.name!r}: {span}{len(self.t)} samples, {self.steps} steps of {self.method}>"
        return "\n".join([facts, *self.notes])
