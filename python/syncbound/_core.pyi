from collections.abc import Callable, Sequence
from typing import ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Reals: TypeAlias = NDArray[np.float64]
_Complexes: TypeAlias = NDArray[np.complex128]

LIMITS: dict[str, int]
MAX_SAMPLES: int

# Only the enumerations that the package names are declared.
class _Choice:
    __members__: ClassVar[dict[str, Self]]
    name: str

class Pulse(_Choice): ...
class PilotPositions(_Choice): ...
class DelayProfile(_Choice): ...
class Method(_Choice): ...
class Bound(_Choice): ...
class Sampler(_Choice): ...
class Check(_Choice): ...

class Run:
    def __init__(self, threads: int, report: Callable[[int, int], object] | None, /) -> None: ...

class DelayTap:
    delay: float
    power_db: float
    def __init__(self, delay: float, power_db: float, /) -> None: ...

# The other members have the names of the schema's fields, and are set and read by name.
class Link:
    pilot_count: int
    pilot_positions: PilotPositions
    pilot_places: list[int]
    delay_taps: list[DelayTap]
    data_symbols: int
    rate: float
    code_rate: float
    effective_diversity: float
    @staticmethod
    def ofdm(
        subcarriers: int,
        symbols: int,
        bits: int,
        pilot_symbols: Sequence[int],
        pilot_spacing: int,
        blocks: int,
        /,
    ) -> Link: ...
    @staticmethod
    def nr(
        prbs: int,
        symbols: int,
        bits: int,
        dmrs_symbols: Sequence[int],
        dmrs_type: int,
        hops: int,
        /,
    ) -> Link: ...
    def validate(self) -> None: ...
    def cyclic_prefix_warning(self) -> str: ...
    def pilot_sequence(self) -> _Complexes: ...

class Receiver:
    blocks: int
    upsampling: int
    max_delay: float
    joint: bool
    antennas: int
    max_frequency_offset: float
    pulse: Pulse
    roll_off: float
    pilot_places: Sequence[int]

# The other members have the names of the schema's options, and are set by name.
class BoundOptions:
    bound: Bound
    optimize_pilots: bool
    pilot_counts: Sequence[int]
    time_limit: float | None
    def set_synchronizer(
        self, function: Callable[[bytearray, bytearray], tuple[bytes, ...] | None], /
    ) -> None: ...

class Estimate:
    value: float
    std_error: float
    low: float
    high: float
    converged: bool
    s: float
    samples: int
    slip_share: float
    miss_share: float
    link: Link
    warning: str
    sampler: Sampler
    check: Check
    cut_short: bool

class RequiredSnr:
    snr_db: float
    std_error_db: float
    converged: bool
    estimate: Estimate
    warning: str

class BudgetStep(RequiredSnr):
    name: str
    loss_db: float
    loss_std_error_db: float

class Remedy:
    change: str
    link: Link
    gain_db: float
    std_error_db: float

class LossBudget:
    steps: list[BudgetStep]
    converged: bool
    largest_loss: str
    remedy: str
    remedies: list[Remedy]

class MaxBits:
    bits: int
    converged: bool
    estimate: Estimate
    warning: str

def version() -> str: ...
def instruction_set() -> str: ...
def check_snr(snr_db: float, /) -> None: ...
def check_time_limit(seconds: float, /) -> None: ...
def snr_db_from_ebn0(link: Link, ebn0_db: float, /) -> float: ...
def default_pilots(count: int, /) -> list[complex]: ...
def ofdm_pilots(count: int, /) -> list[complex]: ...
def pilot_layout(
    length: int, preamble: int, postamble: int, period: int | None, block: int, /
) -> list[int]: ...
def constellation(name: str, /) -> list[complex]: ...
def constellation_name(spelling: str, /) -> str: ...
def delay_intervals(max_delay: float, upsampling: int, /) -> int: ...
def receiver_of(link: Link, /) -> Receiver: ...
def detection_threshold(link: Link, /) -> float: ...
def window(pilots: _Complexes, receiver: Receiver, /) -> int: ...
def receive_pilots(
    link: Link, snr_db: float, count: int, seed: int, run: Run, /
) -> tuple[_Complexes, _Complexes, _Reals, _Complexes, _Reals, int]: ...
def synchronize(
    samples: _Complexes, pilots: _Complexes, receiver: Receiver, is_recording: bool, run: Run, /
) -> tuple[_Reals, _Complexes, _Reals, _Reals, str]: ...

class BurstOptions:
    upsampling: float
    false_alarm: float
    length: int | None
    max_delay: float | None

def find_bursts(
    read: Callable[[int, memoryview], bool],
    size: int,
    pilots: _Complexes,
    receiver: Receiver,
    options: BurstOptions,
    run: Run,
    /,
) -> tuple[
    list[tuple[list[complex], float, float, float, float, float, bool]],
    float,
    float,
    _Reals,
    float,
    list[str],
]: ...
def cramer_rao(
    pilots: _Complexes, gain: _Complexes, delay: _Reals, receiver: Receiver, run: Run, /
) -> tuple[_Reals, _Reals, _Reals, _Reals, int]: ...
def estimation_error(
    link: Link, snr_db: float, samples: int, seed: int, run: Run, /
) -> list[float]: ...
def conditional_error(
    link: Link,
    snr_db: float,
    gain: _Complexes,
    gain_estimate: _Complexes,
    timing_error: _Reals,
    frequency_error: _Reals,
    s: float,
    method: Method,
    samples: int,
    seed: int,
    run: Run,
    /,
) -> tuple[_Reals, str]: ...
def error_probability(
    link: Link, snr_db: float, options: BoundOptions, rtol: float, samples: int | None, run: Run, /
) -> Estimate: ...
def required_snr(
    link: Link, target: float, options: BoundOptions, atol_db: float, run: Run, /
) -> RequiredSnr: ...
def loss_budget(
    link: Link, target: float, options: BoundOptions, atol_db: float, remedies: bool, run: Run, /
) -> LossBudget: ...
def max_bits(
    link: Link, snr_db: float, target: float, options: BoundOptions, rtol: float, run: Run, /
) -> MaxBits: ...
