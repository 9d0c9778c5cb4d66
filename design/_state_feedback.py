"""Closing a state feedback loop, and Hamer and Johnson's (1980) ways to get by with fewer actuators."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..blocks import StateFeedback
from ..core import Array, DesignError, ParameterError, as_scalar, checked_keywords
from ._channels import steering_matrix
from ._plants import Matrices, as_indices, matrices_of


def _gains(name: str, law: Any) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(law, StateFeedback):
        raise ParameterError(f"{name} must be a StateFeedback, as from decouple, not {type(law).__name__}.")
    return law.feedback.copy(), law.feedforward.copy()


def _fitting(name: str, plant: Any, feedback: np.ndarray) -> Matrices:
    system = matrices_of(name, plant)
    if system.B.T.shape != feedback.shape:
        raise ParameterError(
            f"The law has {len(feedback)} actuators and {feedback.shape[1]} states, "
            f"but {name} has {system.B.shape[1]} and {len(system.A)}."
        )
    return system


@checked_keywords
def closed_loop(plant: Any, law: StateFeedback) -> Any:
    """Return a plant under state feedback, from the commands to the plant's outputs.

    Parameters
    ----------
    plant : control.StateSpace
        It may differ from the design model, to study model errors.
    law : StateFeedback

    Returns
    -------
    control.StateSpace
        With the plant's states and outputs, by name.
    """
    import control

    F, G = _gains("law", law)
    A, B, C, D = _fitting("plant", plant, F)
    names = {"states": getattr(plant, "state_labels", None), "outputs": getattr(plant, "output_labels", None)}
    given = {key: labels for key, labels in names.items() if labels}
    return control.ss(A + B @ F, B @ G, C + D @ F, D @ G, dt=0, input_prefix="command", **given)


@checked_keywords
def without_actuators(law: StateFeedback, actuators: Array, *, scale: Mapping | None = None) -> StateFeedback:
    """Return a law with some actuators switched off, and chosen gains retuned to make up for them.

    The result is no longer decoupled, and need not be stable: check it with `closed_loop`.

    Parameters
    ----------
    law : StateFeedback
    actuators : sequence of int
    scale : mapping, optional
        ``{(actuator, state): factor}`` for entries of the feedback matrix.

    Returns
    -------
    StateFeedback
    """
    F, G = _gains("law", law)
    removed = as_indices("actuators", actuators, len(F))
    F[removed], G[removed] = 0, 0
    if not isinstance(scale, Mapping | None):
        raise ParameterError(f"scale must be a dict such as {{(0, 2): 1.5}}, not {scale!r}.")
    for entry, factor in (scale or {}).items():
        if entry not in set(np.ndindex(F.shape)):
            raise ParameterError(f"scale has the key {entry!r}. Give (actuator, state) within {F.shape}.")
        F[entry] *= as_scalar("scale", factor)
    return StateFeedback(F, G)


@checked_keywords
def complete_by_ratio(law: StateFeedback, reference: StateFeedback, sources: Mapping) -> StateFeedback:
    """Return a law with gains added for the modes that it ignores, in the ratios of a reference design.

    This is the ratio method. The reference is a higher-order design for a nearby, symmetric layout of
    actuators. The result is only nearly decoupled, and need not be stable: check it with `closed_loop`.

    Parameters
    ----------
    law, reference : StateFeedback
    sources : mapping
        ``{state: source state}``. The state's column of gains becomes the source's column, times the
        ratio of those two columns in the reference.

    Returns
    -------
    StateFeedback
    """
    (F, G), (model, _) = _gains("law", law), _gains("reference", reference)
    if model.shape[1] != F.shape[1]:
        raise ParameterError(f"law has {F.shape[1]} states, but reference has {model.shape[1]}.")
    if not isinstance(sources, Mapping):
        raise ParameterError(f"sources must be a dict of {{state: source state}}, not {sources!r}.")
    for pair in sources.items():
        state, source = as_indices("Each state and its source", pair, F.shape[1])
        if np.linalg.norm(model[:, source]) <= 1e-12 * np.abs(model).max():
            raise DesignError(f"The reference has no gain on state {source}, so there is no ratio to it.")
        ratio = model[:, state] @ model[:, source] / (model[:, source] @ model[:, source])
        F[:, state] = ratio * law.feedback[:, source]
    return StateFeedback(F, G)


@checked_keywords
def reallocate(law: StateFeedback, design_plant: Any, plant: Any) -> StateFeedback:
    """Return a law for moved actuators that pushes on the outputs just as the original one did.

    This is the alternate method. Other modes are pushed differently, so check it with `closed_loop`.

    Parameters
    ----------
    law : StateFeedback
    design_plant, plant : control.StateSpace
        With the actuators where the law assumes them, and where they are. States and outputs are the same.

    Returns
    -------
    StateFeedback
    """
    F, G = _gains("law", law)
    old, new = (
        steering_matrix(_fitting(name, system, F))
        for name, system in (("design_plant", design_plant), ("plant", plant))
    )
    mix = np.linalg.solve(new, old)
    return StateFeedback(mix @ F, mix @ G)
