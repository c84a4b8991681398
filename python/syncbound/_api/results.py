"""The functions' results. For an array of SNRs, each number is an array of the same shape."""

import math
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema.settings import ACHIEVABLE
from .._schema.wording import counted, with_error
from .behaviour import Indexed, Number
from .link import Link, native

# The types of a result's fields: scalars, or arrays of them.
Real = TypeVar("Real")
Whole = TypeVar("Whole")
Flag = TypeVar("Flag")


def ebn0_db(snr_db: float, link: Link) -> float:
    """Converts Es/N0 to Eb/N0. The rounding makes a given Eb/N0 come back as it was typed."""
    return round(float(snr_db) - _core.snr_db_from_ebn0(native(link), 0.0), 12) + 0.0


def can_slip(estimate: Any) -> bool:
    """Whether one estimate's receiver may have timing slips. OFDM and ideal receivers have none."""
    return estimate.bound in ACHIEVABLE and estimate.link.subcarriers is None


def pilot_overhead_db(link: Link) -> float:
    """The ratio of a packet's energy to its data's energy, which our Eb/N0 includes."""
    energy = 10 ** (link.pilot_boost_db / 10) * link.pilot_sequence.size
    return 10 * math.log10(1 + energy / link.data_symbols)


@dataclass(frozen=True, repr=False, eq=False)
class Estimate(Number, Indexed["Estimate[float, int, bool]"], Generic[Real, Whole, Flag]):
    """A probability with its sampling error. The error of the ``method`` is not part of it.

    Attributes:
        value: The bound. It is 0 if no failure was seen.
        std_error: The standard error of ``value``. It is ``inf`` if no failure was seen.
        interval: The ends of the 95% confidence interval.
        converged: Whether ``rtol`` was met, and ``check`` has passed.
        s: The RCUs parameter that was used. It is 0 for the other bounds.
        samples: The number of packets behind ``value``.
        slip_share: The fraction of ``value`` that comes from packets with a timing slip. If it is
            near 1, synchronization is the bottleneck.
        link: The link, with the best pilots if they were optimised. For an array of SNRs it is then
            an object array of links.
        snr_db: The SNR at which the bound holds.
        warning: Why the estimate did not converge, why nearly every packet fails, or that the
            symbols cannot carry the payload, with what to try. Otherwise it is empty.
        miss_share: The fraction of ``value`` that comes from missed detections.
        bound: The name of the bound.
        sampler: The sampler that gave the value: ``"tilted"``, ``"general"`` or ``"plain"``.
        check: ``"passed"`` if a cross-check, by a second method or by independent runs, found no
            failures that the value leaves out. Otherwise it is ``"failed"`` or ``"skipped"``, and
            ``warning`` says why.
        cut_short: Whether ``time_limit`` ended some of the work. The seed then does not determine
            the result.

    For an array of SNRs, ``warning``, ``sampler`` and ``check`` are object arrays of strings.
    """

    _NUMBER = "value"

    value: Real
    std_error: Real
    interval: tuple[Real, Real]
    converged: Flag
    s: Real
    samples: Whole
    slip_share: Real
    link: Link
    snr_db: Real
    warning: str = ""
    miss_share: Real = 0.0  # type: ignore[assignment]
    bound: str = "rcus"
    sampler: str = "tilted"
    check: str = "skipped"
    cut_short: Flag = False  # type: ignore[assignment]

    @property
    def ebn0_db(self) -> Real:
        """``snr_db`` as Eb/N0, with the pilots' energy counted."""
        values = np.vectorize(ebn0_db, otypes=[float])(self.snr_db, np.asarray(self.link, object))
        return cast(Real, values if values.ndim else float(values))

    def _row(self) -> dict[str, Any]:
        numbers = super()._row()
        del numbers["link"]
        low, high = numbers.pop("interval")
        first = {"snr_db": self.snr_db, "ebn0_db": self.ebn0_db, "value": self.value}
        first |= {"std_error": self.std_error, "interval_low": low, "interval_high": high}
        return first | numbers | {"pilots": self.link.pilot_sequence.size}

    def _about(self: Any) -> list[str]:
        """The details for printing. The default bound shows its s, and the others their names."""
        parts = [f"s={self.s:.3g}" if self.bound == "rcus" else f"bound={self.bound}"]
        if can_slip(self):
            parts.append(f"slips {self.slip_share:.0%}")
        parts += [f"misses {self.miss_share:.0%}"] * (self.miss_share > 0)
        return parts + ["general sampler"] * (self.sampler == "general")

    def _line(self: Any) -> str:
        low, high = self.interval
        parts = [
            f"{with_error(self.value, self.std_error)} at {self.snr_db:.4g} dB",
            f"95%: {low:.3g} to {high:.3g}",
        ]
        if self.value == 0 and self.std_error:
            parts = [f"below {high:.2g} at {self.snr_db:.4g} dB"]
        parts += [*self._about(), counted(self.samples, "sample")]
        line = ", ".join(parts)
        if not self.converged:
            return f"{line}, NOT CONVERGED"
        return f"{line}; {self.warning}" if self.warning else line


@dataclass(frozen=True, repr=False, eq=False)
class RequiredSnr(Number):
    """The SNR at which the bound meets a target.

    Attributes:
        snr_db: The SNR. It is ``inf`` if the target is under an error floor, and ``-inf`` if every
            SNR meets the target.
        std_error_db: The standard error of ``snr_db``.
        converged: Whether the target is reachable and ``atol_db`` was met.
        link: The link, with the best pilots if they were optimised.
        estimate: The bound at ``snr_db``, or the error floor.
        warning: Why the search did not converge, such as the cause of an error floor. Otherwise it
            is empty.
    """

    _NUMBER = "snr_db"

    snr_db: float
    std_error_db: float
    converged: bool
    link: Link
    estimate: Estimate[float, int, bool]
    warning: str = field(default="", kw_only=True)

    @property
    def ebn0_db(self) -> float:
        """``snr_db`` as Eb/N0, with the pilots' energy counted."""
        return ebn0_db(self.snr_db, self.link)

    def _row(self) -> dict[str, Any]:
        first = {"snr_db": self.snr_db, "ebn0_db": self.ebn0_db, "std_error_db": self.std_error_db}
        return first | self.estimate._row() | {"converged": self.converged, "warning": self.warning}

    def _line(self) -> str:
        estimate = self.estimate
        if self.snr_db == -math.inf:
            most = with_error(estimate.value, estimate.std_error)
            parts = [f"every SNR meets the target, with at most {most}", *estimate._about()]
            return ", ".join(parts + ["NOT CONVERGED"] * (not self.converged))
        if self.snr_db == math.inf:
            floor = with_error(estimate.value, estimate.std_error)
            return ", ".join([f"unreachable, error floor {floor}", *estimate._about()])
        parts = [f"{self.snr_db:.3f} ± {self.std_error_db:.3f} dB for {estimate.value:.3g}"]
        parts += [f"{self.link.pilot_sequence.size} pilots"] * (estimate.bound in ACHIEVABLE)
        return ", ".join(parts + estimate._about() + ["NOT CONVERGED"] * (not self.converged))


@dataclass(frozen=True, repr=False, eq=False)
class MaxBits(Number, Indexed["MaxBits[float, int, bool]"], Generic[Real, Whole, Flag]):
    """The largest payload whose bound meets a target.

    Attributes:
        bits: The payload. It is 0 if not even one bit meets the target.
        converged: Whether at least one bit meets the target, ``estimate`` converged, and one more
            bit surely misses the target.
        link: The link with that payload (at least 1 bit) and the best pilots. For an array of SNRs
            it is an object array of links.
        estimate: The bound for ``link``.
        warning: Why the search did not converge and what to try, or else the warning of
            ``estimate``. For an array of SNRs it is an object array of strings.
    """

    _NUMBER = "bits"

    bits: Whole
    converged: Flag
    link: Link
    estimate: Estimate[Real, Whole, Flag]
    warning: str = ""

    def _row(self) -> dict[str, Any]:
        found = {"converged": self.converged, "warning": self.warning}
        per_bit = {} if self.bits else {"ebn0_db": math.inf}
        return {"bits": self.bits} | self.estimate._row() | found | per_bit

    def _line(self) -> str:
        line = f"{self.bits} bits, {self.link.pilot_sequence.size} pilots: {self.estimate._line()}"
        unsure = self.bits and self.estimate.converged and not self.converged
        return f"{line}, NOT CONVERGED" if unsure else line


@dataclass(frozen=True, repr=False, eq=False)
class EstimationError(Indexed["EstimationError[float]"], Generic[Real]):
    """The estimation errors of one block and antenna, averaged over gains, delays, data and noise.

    Attributes:
        delay_mse: The mean squared error of the delay, in symbols squared.
        gain_mse: The mean squared error of the channel estimate, E|ĥ - h|².
        delay_crb: The mean Cramér-Rao bound on the delay. It is ``inf`` where the mean diverges.
        gain_crb: The mean Cramér-Rao bound on the gain.
        slip_probability: The probability of a timing slip, which is an error of over one symbol.
        delay_mse_std_error: The standard error of ``delay_mse``.
        gain_mse_std_error: The standard error of ``gain_mse``.
        slip_probability_std_error: The standard error of ``slip_probability``. It is ``inf`` if
            slips can happen and none was seen.
        snr_db: The SNR at which these values hold.
        frequency_mse: The mean squared error of the carrier frequency offset (CFO), in (cycles per
            symbol)².
        frequency_mse_std_error: The standard error of ``frequency_mse``.
        frequency_crb: The mean Cramér-Rao bound on the CFO. It is 0 unless a CFO is estimated.
    """

    delay_mse: Real
    gain_mse: Real
    delay_crb: Real
    gain_crb: Real
    slip_probability: Real
    delay_mse_std_error: Real
    gain_mse_std_error: Real
    slip_probability_std_error: Real
    snr_db: Real
    # A result that was pickled without these fields reads their defaults.
    frequency_mse: Real = 0.0  # type: ignore[assignment]
    frequency_mse_std_error: Real = 0.0  # type: ignore[assignment]
    frequency_crb: Real = 0.0  # type: ignore[assignment]

    def _line(self: Any) -> str:
        slips = with_error(self.slip_probability, self.slip_probability_std_error)
        offset = (
            f"frequency MSE {with_error(self.frequency_mse, self.frequency_mse_std_error)} "
            f"(CRB {self.frequency_crb:.3g}), "
        )
        return (
            f"at {self.snr_db:.4g} dB: delay MSE "
            f"{with_error(self.delay_mse, self.delay_mse_std_error)} (CRB {self.delay_crb:.3g}), "
            f"gain MSE {with_error(self.gain_mse, self.gain_mse_std_error)} "
            f"(CRB {self.gain_crb:.3g}), {offset if self.frequency_mse else ''}slips "
            f"{'not seen' if math.isinf(self.slip_probability_std_error) else slips}"
        )


def _no_offset() -> NDArray[np.float64]:
    return np.zeros(())


class _Arrays:
    """Prints small arrays in full, and the shapes of large ones."""

    def __repr__(self: Any) -> str:
        def show(values: NDArray[Any]) -> str:
            if values.size > 8:
                return f"<{values.dtype} array of shape {values.shape}>"
            return " ".join(np.array2string(values, precision=4, separator=", ").split())

        shown = (f"{name}={show(values)}" for name, values in vars(self).items())
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False, eq=False)
class ReceivedPilots(_Arrays):
    """Pilot windows, with the channels that made them.

    Attributes:
        samples: The windows, of shape ``(count, blocks, M)`` or ``(count, blocks, antennas, M)``.
        gain: The channel gains, of shape ``(count, blocks)`` or ``(count, blocks, antennas)``.
        delay: The delays in symbols, of shape ``(count, blocks)``.
        pilots: The pilots as they were sent, with their amplitude.
        frequency: The carrier frequency offsets in cycles per symbol, shaped like ``delay``.
    """

    samples: NDArray[np.complex128]
    gain: NDArray[np.complex128]
    delay: NDArray[np.float64]
    pilots: NDArray[np.complex128]
    frequency: NDArray[np.float64] = field(default_factory=_no_offset)


@dataclass(frozen=True, repr=False, eq=False)
class Synchronization(_Arrays):
    """Estimates of delay, channel gain and carrier frequency offset (CFO).

    For a recording, the arrays have no axis of blocks.

    Attributes:
        delay: The delays in symbols, of shape ``(..., blocks)``.
        gain: The channel estimates, of shape ``(..., blocks)`` or ``(..., blocks, antennas)``.
        metric: The energy of a packet's samples that the estimates explain, of shape ``(...)``. It
            is the maximum of Σ|vᴴy|²/‖v‖², or the sum of the blocks' maxima if they share no delay.
        frequency: The CFOs in cycles per symbol, shaped like ``delay``. They are 0 unless a CFO was
            searched for.
    """

    delay: NDArray[np.float64]
    gain: NDArray[np.complex128]
    metric: NDArray[np.float64] = field(default_factory=lambda: np.full((), np.nan))
    frequency: NDArray[np.float64] = field(default_factory=_no_offset)


@dataclass(frozen=True, repr=False, eq=False)
class CramerRao(_Arrays):
    """Lower bounds on the variances of unbiased estimates. A bound that does not exist is ``inf``.

    Attributes:
        delay: The bounds on the delays in symbols squared, of shape ``(..., blocks)``.
        gain: The bounds on E|ĥ - h|², shaped like the gains.
        fisher: The Fisher information, of shape ``(..., n, n)``. Its parameters are the gains' real
            parts, their imaginary parts, the delays, and the carrier frequency offsets (CFOs) if
            they are unknown. With ``joint`` there is one delay and one CFO.
        frequency: The bounds on the CFOs in (cycles per symbol)², shaped like ``delay``. They are 0
            for a known CFO.
    """

    delay: NDArray[np.float64]
    gain: NDArray[np.float64]
    fisher: NDArray[np.float64]
    frequency: NDArray[np.float64] = field(default_factory=_no_offset)
