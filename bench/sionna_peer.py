"""Sionna's NR LDPC code beside the RCUs bound, for two mini-slots. Run: python bench/sionna_peer.py

Sionna simulates the code, a TDL channel at each resource element, and its own linear MMSE channel
estimator, equalizer and demapper. The pilots' places, the payload (with no CRC) and the meaning of
the SNR are the link's, and are checked by measurement first. The SNR then rises until the time is
up. Sionna's SNR for an error rate is interpolated between the two points around it, and only their
time is counted. `--compare` would give a gap at each point, but not the time that it took.
"""

import argparse
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import syncbound as sb
from timing import hardware, keep_freed_memory, print_heading, print_row, require_agreement

try:
    import sionna
    import torch
    from sionna.phy import channel, config, mapping, mimo, ofdm
    from sionna.phy.fec import ldpc
    from sionna.phy.ofdm import LMMSEChannelEstimator  # Older releases lack it.
except ImportError as error:
    raise SystemExit(
        f"This benchmark needs Sionna ({error}). Install it with: pip install 'sionna-no-rt>=2.2'\n"
        "It brings PyTorch. Install PyTorch's CPU build first, to save gigabytes of CUDA libraries."
    ) from None

SPACING = 30e3  # Hz between subcarriers, the usual one at this carrier
CARRIER = 3.5e9  # Hz, in NR's band n78
LIGHT = 299_792_458.0  # m/s
ITERATIONS = 20  # of belief propagation: Sionna's default
BATCH = 32  # packets at once: the fastest on one thread, where larger batches miss the cache
ERRORS = 100  # block errors end a point: its rate is then known to 10%
FEWEST_ERRORS = 20  # A point that the time cuts short counts if it has these.
STEP_DB = 2.0  # The logarithm of the error rate is nearly straight over it, and falls by about 1.
TARGETS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)  # The last is URLLC's.
ATOL_DB = 0.05  # the bound's standard error, which is less than that of Sionna's SNR
CHECKED_BATCHES = 256  # They give the channel's mean power to under 1%.
TOLERANCE = 0.04  # of a power: far less than any mistake of convention
ROUNDING = 1e-4  # of a channel estimate in single precision


@dataclass(frozen=True)
class Allocation:
    prbs: int
    symbols: int
    dmrs_symbols: tuple[int, ...]
    bits: int
    constellation: str
    antennas: int
    tdl: str
    spread_ns: float
    speed_kmh: float

    def link(self) -> sb.Link:
        return sb.Link.nr(
            prbs=self.prbs,
            symbols=self.symbols,
            dmrs_symbols=self.dmrs_symbols,
            bits=self.bits,
            constellation=self.constellation,
            antennas=self.antennas,
            delay_profile=f"tdl-{self.tdl.lower()}",
            delay_spread=self.spread_ns * 1e-9 * SPACING,
            doppler=self.speed_kmh / 3.6 / LIGHT * CARRIER / SPACING,
        )

    def __str__(self) -> str:
        return (
            f"{self.prbs} PRBs x {self.symbols} symbols, DMRS in {list(self.dmrs_symbols)}, "
            f"{self.bits} bits, {self.constellation}, {self.antennas} antennas, "
            f"TDL-{self.tdl} {self.spread_ns:g} ns, {self.speed_kmh:g} km/h"
        )


ALLOCATIONS = (
    Allocation(8, 4, (0,), 256, "qpsk", antennas=2, tdl="C", spread_ns=100, speed_kmh=30),
    Allocation(4, 7, (0, 4), 512, "16qam", antennas=2, tdl="A", spread_ns=300, speed_kmh=120),
)


@dataclass(frozen=True)
class Point:
    snr_db: float
    errors: int
    packets: int
    seconds: float

    @property
    def rate(self) -> float:
        return self.errors / self.packets


class Peer:
    """An allocation in Sionna. Its grid has no guard carriers and no null at DC."""

    def __init__(self, allocation: Allocation) -> None:
        self.link = link = allocation.link()
        symbols, subcarriers = allocation.symbols, link.subcarriers
        spread, speed = allocation.spread_ns * 1e-9, allocation.speed_kmh / 3.6
        # The grid would round the cyclic prefix to whole samples, so the taps are sampled here.
        self.period = (1 + link.cyclic_prefix) / SPACING
        self.frequencies = channel.subcarrier_frequencies(subcarriers, SPACING)
        self.taps = channel.tr38901.TDL(
            allocation.tdl, spread, CARRIER, min_speed=speed, num_rx_ant=link.antennas
        )
        self.air = channel.ApplyOFDMChannel()

        mask = np.isin(np.arange(symbols * subcarriers), link.pilot_places)
        pilots = np.ones((1, 1, mask.sum()), np.complex64)
        pattern = ofdm.PilotPattern(mask.reshape(1, 1, symbols, subcarriers), pilots)
        self.grid = ofdm.ResourceGrid(symbols, subcarriers, SPACING, pilot_pattern=pattern)
        self.to_grid = ofdm.ResourceGridMapper(self.grid)

        coded = round(link.bits / link.code_rate)
        per_symbol = coded // link.data_symbols
        self.source = mapping.BinarySource()
        self.encoder = ldpc.LDPC5GEncoder(link.bits, coded, per_symbol)
        self.decoder = ldpc.LDPC5GDecoder(self.encoder, num_iter=ITERATIONS)
        self.mapper = mapping.Mapper("qam", per_symbol)
        self.demapper = mapping.Demapper("app", "qam", per_symbol)

        self.in_time = ofdm.tdl_time_cov_mat(allocation.tdl, speed, CARRIER, self.period, symbols)
        self.in_frequency = ofdm.tdl_freq_cov_mat(allocation.tdl, SPACING, subcarriers, spread)
        self.estimator = LMMSEChannelEstimator(
            self.grid, self.in_time, self.in_frequency, order="f-t"
        )
        one_stream = mimo.StreamManagement(np.ones((1, 1), int), 1)
        self.equalizer = ofdm.LMMSEEqualizer(self.grid, one_stream)

    def send(self, noise: float) -> tuple[torch.Tensor, ...]:
        """A batch's bits, sent grids, channels and received grids."""
        bits = self.source([BATCH, 1, 1, self.link.bits])
        sent = self.to_grid(self.mapper(self.encoder(bits)))
        paths = self.taps(BATCH, self.grid.num_ofdm_symbols, 1 / self.period)
        gains = channel.cir_to_ofdm_channel(self.frequencies, *paths, normalize=False)
        return bits, sent, gains, self.air(sent, gains, noise)

    def estimator_at(self, noise: float) -> Callable[[torch.Tensor], tuple[torch.Tensor, ...]]:
        """Sionna solves for the same filter in every packet, which can triple its time. An expert
        would do that once for each SNR, so this keeps the estimator's response to each pilot."""
        shape, places = (self.grid.num_ofdm_symbols, self.grid.fft_size), [*self.link.pilot_places]
        impulses = torch.eye(math.prod(shape), dtype=torch.complex64)[places]
        responses, variances = self.estimator(impulses.reshape(-1, 1, 1, *shape), noise)

        def estimate(received: torch.Tensor) -> tuple[torch.Tensor, ...]:
            gains = received.flatten(-2)[..., places] @ responses.flatten(1)
            return gains.unflatten(-1, (1, 1, *shape)), variances[:1]

        return estimate

    def point(self, snr_db: float, deadline: float) -> Point:
        start, errors, packets = time.perf_counter(), 0, 0
        noise = 10 ** (-snr_db / 10)
        estimate = self.estimator_at(noise)
        while not packets or (errors < ERRORS and time.perf_counter() < deadline):
            bits, _, _, received = self.send(noise)
            equalized = self.equalizer(received, *estimate(received), noise)
            errors += int((self.decoder(self.demapper(*equalized)) != bits).any(-1).sum())
            packets += BATCH
        return Point(snr_db, errors, packets, time.perf_counter() - start)

    def least_squared_error(self, noise: float) -> float:
        """That of the two-dimensional linear MMSE estimator, as a mean over the grid."""
        covariance = np.kron(self.in_time.numpy(), self.in_frequency.numpy()).astype(complex)
        places = list(self.link.pilot_places)
        cross = covariance[places]
        weights = np.linalg.solve(cross[:, places] + noise * np.eye(len(places)), cross)
        return 1 - float(np.sum(cross.conj() * weights).real) / len(covariance)

    def check(self, snr_db: float) -> None:
        """Stops unless the powers are the link's. Sionna filters in frequency and then in time,
        so its estimator's error may exceed the least one, and is only reported."""
        noise, powers = 10 ** (-snr_db / 10), []
        estimate = self.estimator_at(noise)
        for _ in range(CHECKED_BATCHES):
            _, sent, gains, received = self.send(noise)
            signal = (gains * sent[:, None, None]).sum((3, 4))
            parts = sent, signal, received - signal, estimate(received)[0] - gains
            powers.append([float(part.abs().square().mean()) for part in parts])
        for kept, afresh in zip(estimate(received), self.estimator(received, noise), strict=True):
            require_agreement("kept filter", 0, float((kept - afresh).abs().max()), ROUNDING)
        sent_power, signal_power, noise_power, squared_error = np.mean(powers, axis=0)
        ratios = {"sent": sent_power, "received": signal_power, "noise": noise_power / noise}
        for name, ratio in ratios.items():
            require_agreement(f"{name} power", 1, ratio, TOLERANCE)
        ratios["estimator's error"] = squared_error / self.least_squared_error(noise)
        measured = ", ".join(f"{name} {ratio:.3f}" for name, ratio in ratios.items())
        print(f"Powers at {snr_db:g} dB, as shares of the model's: {measured}.\n")


def curve(peer: Peer, first_db: float, seconds: float) -> list[Point]:
    deadline, points = time.perf_counter() + seconds, []
    while not points or (time.perf_counter() < deadline and points[-1].rate > TARGETS[-1]):
        points.append(peer.point(first_db + STEP_DB * len(points), deadline))
    return points


def crossing(points: list[Point], target: float) -> tuple[float, float, float] | None:
    """The SNR for an error rate, its standard error, and the seconds of the points around it."""
    for above, below in itertools.pairwise(points):
        if above.rate >= target > below.rate and below.errors >= FEWEST_ERRORS:
            fall = math.log(above.rate / below.rate)
            share = math.log(above.rate / target) / fall
            weighted = (1 - share, above), (share, below)
            variance = sum(weight**2 * (1 - one.rate) / one.errors for weight, one in weighted)
            error_db = STEP_DB * math.sqrt(variance) / fall
            return above.snr_db + STEP_DB * share, error_db, above.seconds + below.seconds
    return None


def compare(allocation: Allocation, seconds: float, threads: int, seed: int) -> None:
    print(f"\n{allocation}\n")
    config.seed = seed
    peer = Peer(allocation)
    options = {"atol_db": ATOL_DB, "threads": threads, "seed": seed}
    first_db = math.floor(sb.required_snr(peer.link, TARGETS[0], **options).snr_db) - STEP_DB
    peer.check(first_db)
    points = curve(peer, first_db, seconds)
    speed = sum(one.packets for one in points) / sum(one.seconds for one in points)

    print_heading("error rate", "Sionna, dB", "RCUs, dB", "gap, dB", "Sionna, s", "RCUs, s")
    for target in TARGETS:
        found = crossing(points, target)
        if not found and target != TARGETS[-1]:
            continue
        start = time.perf_counter()
        bound = sb.required_snr(peer.link, target, **options)
        took = f"{time.perf_counter() - start:.2f}"
        ours = f"{bound.snr_db:.2f} ± {bound.std_error_db:.2f}"
        if found:
            snr_db, error_db, spent = found
            gap = f"{snr_db - bound.snr_db:+.2f} ± {math.hypot(error_db, bound.std_error_db):.2f}"
            theirs = f"{snr_db:.2f} ± {error_db:.2f}"
            print_row(f"{target:.0e}", theirs, ours, gap, f"{spent:.1f}", took)
        else:
            needed = f"{ERRORS / target / speed:,.0f}, extrapolated for {ERRORS} errors at one SNR"
            print_row(f"{target:.0e}", "not reached", ours, "", needed, took)
    counts = ", ".join(f"{one.errors}/{one.packets} at {one.snr_db:g} dB" for one in points)
    print(f"\nSionna ran {speed:,.0f} packets a second. Its block errors: {counts}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300, help="of Sionna, for each allocation")
    parser.add_argument("--threads", type=int, default=1, help="for both")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(arguments.threads)
    config.device = "cpu"
    keep_freed_memory()
    print(
        f"syncbound {sb.__version__}, Sionna {sionna.__version__}, PyTorch {torch.__version__}, "
        f"threads: {arguments.threads}\n{hardware()}"
    )
    with torch.inference_mode():
        for allocation in ALLOCATIONS:
            compare(allocation, arguments.seconds, arguments.threads, arguments.seed)


if __name__ == "__main__":
    main()
