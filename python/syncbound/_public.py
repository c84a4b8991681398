"""The names that `syncbound` offers."""

from ._api.bounds import conditional_error, converse, error_probability
from ._api.budget import BudgetStep, LossBudget, Remedy, loss_budget
from ._api.bursts import Burst, Bursts, find_bursts
from ._api.convergence import ConvergenceWarning
from ._api.estimation import (
    cramer_rao,
    detection_threshold,
    estimation_error,
    receive_pilots,
    synchronize,
)
from ._api.layout import pilot_layout
from ._api.limits import VERSION
from ._api.link import Link
from ._api.recording import Recording
from ._api.results import (
    CramerRao,
    Estimate,
    EstimationError,
    MaxBits,
    ReceivedPilots,
    RequiredSnr,
    Synchronization,
)
from ._api.run import instruction_set
from ._api.searches import max_bits, required_snr
from ._io.points import read_points
from ._io.recordings import read_recording
from ._schema.input_warnings import InputWarning
from ._sweep import sweep

__version__ = VERSION

__all__ = [
    "BudgetStep",
    "Burst",
    "Bursts",
    "ConvergenceWarning",
    "CramerRao",
    "Estimate",
    "EstimationError",
    "InputWarning",
    "Link",
    "LossBudget",
    "MaxBits",
    "ReceivedPilots",
    "Recording",
    "Remedy",
    "RequiredSnr",
    "Synchronization",
    "conditional_error",
    "converse",
    "cramer_rao",
    "detection_threshold",
    "error_probability",
    "estimation_error",
    "find_bursts",
    "instruction_set",
    "loss_budget",
    "max_bits",
    "pilot_layout",
    "read_points",
    "read_recording",
    "receive_pilots",
    "required_snr",
    "sweep",
    "synchronize",
]
