"""The measured data of a fit, checked and laid out as one vector."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import ParameterError, as_real
from ...core._errors import UnknownNameError, suggest_names
from .._compiler._equations import element_names
from .._results._run import Run


@dataclass
class Experiment:
    """One test: what was set for it, and its signals, each with time first and NaN in its gaps."""

    t: np.ndarray
    signals: dict[str, np.ndarray]
    parameters: dict[str, Any]
    initial: dict[str, Any]


def experiments_of(t: Any, measured: Any, parameters: Any, initial: Any) -> list[Experiment]:
    """Return the experiments. Where `measured` is a list, each other argument is one too, or serves all."""
    if not isinstance(measured, list | tuple):
        return [_experiment(t, measured, parameters, initial)]
    if not measured:
        raise ParameterError("measured is an empty list. Give the signals of at least one experiment.")
    columns = []
    for role, given in {"t": t, "measured": measured, "parameters": parameters, "initial": initial}.items():
        listed = isinstance(given, list | tuple) and not (role == "t" and all(map(_is_number, given)))
        if listed and len(given) != len(measured):
            raise ParameterError(
                f"There are {len(measured)} experiments, but {role} has {len(given)} entries."
            )
        columns.append(given if listed else [given] * len(measured))
    return [_experiment(*row) for row in zip(*columns, strict=True)]


def _is_number(value: Any) -> bool:
    return np.isscalar(value) and not isinstance(value, str)


def _experiment(t: Any, measured: Any, parameters: Any, initial: Any) -> Experiment:
    if hasattr(measured, "columns"):
        if t is None and "t" not in measured.columns:
            t = measured.index
        measured = {name: measured[name] for name in measured.columns}
    if not isinstance(measured, Mapping):
        raise ParameterError(
            f'measured must be a dict such as {{"gyro.y": data}} or a DataFrame, '
            f"not {type(measured).__name__}."
        )
    column = t if isinstance(t, str) else "t"
    if t is None or isinstance(t, str):
        if column not in measured:
            raise UnknownNameError(
                f"There is no column {column} of times. {suggest_names(column, map(str, measured))}"
            )
        t = measured[column]
    times = as_real("t", np.asarray(t))
    if times.ndim != 1 or not len(times):
        raise ParameterError(f"t must be the list of times of the data, not of shape {times.shape}.")
    if (np.diff(times) < 0).any():
        raise ParameterError("The times in t must be sorted. Sort the data with them.")
    signals = {name: _signal(name, values, len(times)) for name, values in measured.items() if name != column}
    if not signals:
        raise ParameterError('measured has no signal. Give some, as in {"gyro.y": data}.')
    for role, given in {"parameters": parameters, "initial": initial}.items():
        if not isinstance(given, Mapping | None):
            raise ParameterError(f"{role} must be a dict by path, or one for each experiment, not {given!r}.")
    return Experiment(times, signals, dict(parameters or {}), dict(initial or {}))


def _signal(name: Any, values: Any, count: int) -> np.ndarray:
    if not isinstance(name, str):
        raise ParameterError(f'The data must be named by their signals, such as "gyro.y[0]", not {name!r}.')
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else np.array(values, float)
    except (TypeError, ValueError):
        raise ParameterError(f"The data of {name} must be real numbers, with NaN for gaps.") from None
    if array.shape[:1] != (count,):
        raise ParameterError(
            f"The data of {name} have shape {array.shape}, but there are {count} times. Put time first."
        )
    if np.isinf(array).any():
        raise ParameterError(f"The data of {name} hold an infinity. Mark a bad sample with NaN.")
    return array


class Data:
    """All samples as one vector, in the order of experiment, signal, element and time.

    A *channel* is one element of one signal, in every experiment. It has one level of noise.
    """

    def __init__(self, experiments: list[Experiment], sample: Run, noise: Mapping[str, Any] | None) -> None:
        self.experiments = experiments
        self.channels: dict[str, int] = {}
        self.pieces: list[slice] = []  # one channel in one experiment
        if not isinstance(noise, Mapping | None):
            raise ParameterError(f'noise must be a dict such as {{"gyro.y": 1e-5}}, not {noise!r}.')
        names = list(dict.fromkeys(name for each in experiments for name in each.signals))
        for name in sorted((noise or {}).keys() - set(names)):
            raise UnknownNameError(
                f"noise names {name}, which was not measured. {suggest_names(name, names)}"
            )
        rows: list[tuple[np.ndarray, ...]] = []
        for number, each in enumerate(experiments):
            for name, values in each.signals.items():
                shape = sample[name].shape[1:]
                if values.shape[1:] != shape and not values[0].size == 1 == np.prod(shape):
                    raise ParameterError(
                        f"{name} has shape {shape}, but each sample of its data has {values.shape[1:]}. "
                        f"Give all its elements, or name one, as in {name}[0]."
                    )
                each.signals[name] = values = values.reshape(len(values), *shape)
                stated = _stated(name, (noise or {}).get(name), values.shape)
                for label, column, sizes in zip(
                    element_names(name, shape), *map(by_element, (values, stated)), strict=True
                ):
                    channel, present = self.channels.setdefault(label, len(self.channels)), ~np.isnan(column)
                    table = np.broadcast_arrays(column, each.t, sizes, channel, number)
                    first = self.pieces[-1].stop if self.pieces else 0
                    self.pieces.append(slice(first, first + int(present.sum())))
                    rows.append((*(part[present] for part in table), present))
        self.values, self.times, self.stated, self.channel, self.experiment, self.present = map(
            np.concatenate, zip(*rows, strict=True)
        )

    def gather(self, signals: Sequence[Sequence[np.ndarray]]) -> np.ndarray:
        """Return a row for each sample, from an array (times, elements, columns) for each signal of each run.

        Times after the end of an array give zeros.
        """
        parts = []
        for experiment, arrays in zip(self.experiments, signals, strict=True):
            for array in arrays:
                whole = np.zeros((array.shape[1], len(experiment.t), array.shape[2]))
                whole[:, : len(array)] = array.transpose(1, 0, 2)
                parts.append(whole.reshape(-1, array.shape[2]))
        return np.concatenate(parts)[self.present]

    def mean_by_channel(self, values: np.ndarray) -> np.ndarray:
        count = len(self.channels)
        return np.bincount(self.channel, values, count) / np.bincount(self.channel, None, count).clip(1)


def by_element(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1).T


def _stated(name: str, noise: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return the deviation of each sample, or NaN if it is to be estimated."""
    if noise is None:
        return np.full(shape, np.nan)
    sizes = as_real(f"The noise of {name}", noise)
    try:
        if (sizes > 0).all():
            return np.broadcast_to(sizes, shape)
    except ValueError:
        pass
    raise ParameterError(f"The noise of {name} must be positive, and fit the shape {shape} of its data.")
