"""Functions that return gains or blocks."""

from ._decoupling import Channel, decouple, decoupling_channels
from ._distribution import force_distribution, modal_actuation, modal_filter, shape_control
from ._jitter import WheelJitter, wheel_jitter
from ._lyapunov import LyapunovGains, lyapunov_gains
from ._modal_form import ModalForm, modal_form
from ._modal_gains import ModalGains, natural_control, pole_allocation, uniform_damping
from ._model_following import (
    InnerLoop,
    Tracker,
    adaptive_conditions,
    command_generator_tracker,
    inner_loop,
    reference_model,
)
from ._positive_real import is_positive_real, positive_real_gain
from ._root_shifts import PlacementMap, placement_map, root_estimates
from ._sensitivity import plot_sensitivity
from ._shapers import (
    cascade,
    ei_shaper,
    residual_vibration,
    shaper_for,
    time_delay_filter,
    zv_shaper,
    zvd_shaper,
)
from ._slews import minimum_time_slew
from ._state_feedback import closed_loop, complete_by_ratio, reallocate, without_actuators
from ._tuning._goals import CostGoal, LimitGoal, MarginGoal, NoiseGoal, PeakGainGoal, SettlingGoal
from ._tuning._result import Tuning
from ._tuning._tune import tune
from ._turns import minimum_time_turn

__all__ = [
    "Channel",
    "CostGoal",
    "InnerLoop",
    "LimitGoal",
    "LyapunovGains",
    "MarginGoal",
    "ModalForm",
    "ModalGains",
    "NoiseGoal",
    "PeakGainGoal",
    "PlacementMap",
    "SettlingGoal",
    "Tracker",
    "Tuning",
    "WheelJitter",
    "adaptive_conditions",
    "cascade",
    "closed_loop",
    "command_generator_tracker",
    "complete_by_ratio",
    "decouple",
    "decoupling_channels",
    "ei_shaper",
    "force_distribution",
    "inner_loop",
    "is_positive_real",
    "lyapunov_gains",
    "minimum_time_slew",
    "minimum_time_turn",
    "modal_actuation",
    "modal_filter",
    "modal_form",
    "natural_control",
    "placement_map",
    "plot_sensitivity",
    "pole_allocation",
    "positive_real_gain",
    "reallocate",
    "reference_model",
    "residual_vibration",
    "root_estimates",
    "shape_control",
    "shaper_for",
    "time_delay_filter",
    "tune",
    "uniform_damping",
    "wheel_jitter",
    "without_actuators",
    "zv_shaper",
    "zvd_shaper",
]
