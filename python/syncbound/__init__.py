"""How reliable a short pilot-assisted packet can be when timing and channel are estimated.

Times are in symbol periods. ``snr_db`` is Es/N0 per complex symbol and per receive antenna, the
same for pilots and data.

>>> import syncbound as sb
>>> link = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
>>> f"{sb.error_probability(link, snr_db=8.45).value:.0e}"
'1e-05'
"""

from . import _core
from ._bounds import conditional_error, converse, error_probability
from ._estimation import cramer_rao, estimation_error, receive_pilots, synchronize
from ._link import Link
from ._results import (
    ConvergenceWarning,
    CramerRao,
    Estimate,
    EstimationError,
    MaxBits,
    ReceivedPilots,
    RequiredSnr,
    Synchronization,
)
from ._run import instruction_set
from ._searches import max_bits, required_snr
from ._sweep import sweep

__version__ = _core.version()

__all__ = [
    "ConvergenceWarning",
    "CramerRao",
    "Estimate",
    "EstimationError",
    "Link",
    "MaxBits",
    "ReceivedPilots",
    "RequiredSnr",
    "Synchronization",
    "conditional_error",
    "converse",
    "cramer_rao",
    "error_probability",
    "estimation_error",
    "instruction_set",
    "max_bits",
    "receive_pilots",
    "required_snr",
    "sweep",
    "synchronize",
]
