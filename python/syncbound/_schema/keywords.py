"""The functions' keywords, for type checkers: overloads would otherwise each repeat them."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

from numpy.typing import NDArray

from .._api.progress import Progress

if TYPE_CHECKING:  # It imports `Link`, which imports this.
    from .._api.synchronizer import Synchronizer

PilotChoice: TypeAlias = bool | Iterable[int]


class LinkFields(TypedDict, total=False):
    blocklength: int
    blocks: int
    pilots: int | str | Sequence[complex] | NDArray[Any]
    bits: int
    sync: str
    upsampling: int
    max_delay: float
    data_interference: bool
    slip: str
    timing_std: float | None
    constellation: str | Sequence[complex] | NDArray[Any]
    antennas: int
    rician_k: float
    pulse: str
    roll_off: float
    max_frequency_offset: float
    estimate_frequency: bool
    pilot_positions: str | Sequence[int] | NDArray[Any]
    pilot_boost_db: float
    false_alarm: float | None


class _Run(TypedDict, total=False):
    threads: int | None
    progress: Progress


class _Sampling(TypedDict, total=False):
    rtol: float
    max_samples: int
    sampler: str
    time_limit: float | None
    seed: int


class _Bound(_Sampling, total=False):
    bound: str
    s: float | None
    method: str
    optimize_pilots: PilotChoice


class EstimationOptions(_Run, total=False):
    samples: int
    seed: int


class ConverseOptions(_Sampling, _Run, total=False):
    samples: int | None


class BitsOptions(_Bound, _Run, total=False):
    synchronizer: "Synchronizer | None"


class ErrorOptions(BitsOptions, total=False):
    samples: int | None


class SweepOptions(_Bound, total=False):
    snr_db: float
    ebn0_db: float
    code_rate: float
    target: float
    atol_db: float
    samples: int | None
