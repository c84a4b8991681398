"""The RCU bound, the converse, the normal approximation, the outage and Gaussian codebooks."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import reference_values
import syncbound as sb
from common import PAPER, assert_near, awgn, close_to, complex_normal, gaussian_tail, unpiloted
from syncbound import reference
from waveform import enumerated_rcu

PUBLISHED = reference_values.published()
# In these two rows, the source's own saddlepoint approximation is off by 0.14 and 0.04 dB.
ROUGH_ROWS = [row for row in PUBLISHED if row["bound"] == "rcu" and not 1e-6 < row["value"] < 0.1]


@pytest.mark.parametrize(
    "row", [row for row in PUBLISHED if row not in ROUGH_ROWS], ids=lambda row: row["bound"]
)
def test_the_required_snr_matches_the_published_values(row):
    found = sb.required_snr(sb.Link(**row["link"]), row["value"], bound=row["bound"], atol_db=0.002)
    assert abs(found.snr_db - row["snr_db"]) < row["tolerance_db"]
    assert found.estimate.bound == row["bound"]


@pytest.mark.parametrize(("row", "zeta"), list(zip(ROUGH_ROWS, (0, 0.9), strict=True)))
def test_rcu_matches_a_simulation_with_no_saddlepoint_approximation(row, zeta):
    # The log-likelihood ratios are drawn from a tabulated, tilted distribution. The pairwise error
    # probability is a contour integral of its generating function.
    rho, rng = 10 ** (row["snr_db"] / 10), np.random.default_rng(0)
    table = np.linspace(-40, 50, 9001)
    density = np.exp(-((table - 4 * rho) ** 2) / (16 * rho))
    tilt = (1 + np.exp(-table / (1 + zeta))) ** zeta
    drawn = rng.choice(table.size, (2000, 128), p=density * tilt / (density @ tilt))
    ratios, weights = table[drawn], np.prod(density @ tilt / density.sum() / tilt[drawn], axis=1)
    line = 0.9 / (1 + zeta) + 0.04j * np.arange(0.5, 16)
    pairwise = (
        sum((np.prod((1 + np.exp(-z * ratios)) / 2, axis=1) / z).real for z in line) * 0.04 / np.pi
    )
    draws = weights * np.clip(2.0**64 * pairwise, 0, 1)
    estimate = sb.error_probability(sb.Link(**row["link"]), row["snr_db"], bound="rcu")
    assert_near(estimate, draws.mean(), draws.std() / math.sqrt(draws.size))


@pytest.mark.parametrize("row", reference_values.other_bounds(), ids=lambda row: row["kind"])
def test_rcu_and_gaussian_codebooks_match_the_stored_simulations(row):
    options = {name: row[name] for name in ("bound", "s") if name in row}
    estimate = sb.error_probability(sb.Link(**row["link"]), row["snr_db"], rtol=0.03, **options)
    assert_near(estimate, row["value"], row["std_error"])


@pytest.mark.parametrize(
    ("constellation", "symbols", "bits", "snr_db", "draws"),
    [
        ("bpsk", 8, 3, 0, 20_000),
        ("qpsk", 8, 8, 2, 12_000),
        ("8psk", 4, 6, 5, 20_000),
        ("16qam", 3, 6, 7, 20_000),
    ],
)
def test_rcu_matches_an_enumeration_of_the_codewords(constellation, symbols, bits, snr_db, draws):
    # The saddlepoint approximation alone is 10% to 20% too low for these short codes.
    link = awgn(symbols, bits, constellation=constellation)
    counted = enumerated_rcu(link, snr_db, packets=draws)
    assert counted.std_error < counted.value / 45
    estimate = sb.error_probability(link, snr_db, bound="rcu", rtol=0.004)
    assert_near(estimate, counted.value, counted.std_error)


@pytest.mark.parametrize(("symbols", "bits", "snr_db"), [(1, 2, 10), (4, 6, 8)])
def test_rcu_of_a_short_gaussian_codebook_matches_a_chi_squared_distribution(symbols, bits, snr_db):
    rng, snr = np.random.default_rng(0), 10 ** (snr_db / 10)
    sent, noise = complex_normal(rng, 2, 200_000, symbols)
    distance = np.sum(abs(noise) ** 2, axis=1) / snr
    energy = np.sum(abs(sent + noise / math.sqrt(snr)) ** 2, axis=1)
    draws = np.minimum(2**bits * stats.ncx2.cdf(2 * distance, 2 * symbols, 2 * energy), 1)
    link = awgn(symbols, bits, constellation="gaussian")
    estimate = sb.error_probability(link, snr_db, bound="rcu", rtol=0.005)
    assert_near(estimate, draws.mean(), draws.std() / math.sqrt(draws.size))


@pytest.mark.slow
def test_rcu_of_a_long_code_at_a_high_rate_matches_a_count_of_competing_codewords():
    # A competing codeword comes closer only where a sample has the wrong sign, and the bound is 1
    # once there are 2^8 competitors. So the competitors can be listed, one symbol at a time.
    rng, snr = np.random.default_rng(0), 10**0.5
    draws = []
    for samples in math.sqrt(snr) + rng.normal(scale=math.sqrt(0.5), size=(12_000, 128)):
        excess_distances = np.zeros(1)
        for sample in np.sort(samples[samples <= -samples[samples < 0].sum()]):
            excess_distances = np.concatenate([excess_distances, excess_distances + sample])
            excess_distances = excess_distances[excess_distances <= 0][:256]
        draws.append(excess_distances.size / 256)
    estimate = sb.error_probability(awgn(128, 120), 5, bound="rcu", rtol=0.005)
    assert_near(estimate, np.mean(draws), np.std(draws) / math.sqrt(len(draws)))


@pytest.mark.parametrize(("constellation", "size"), [("bpsk", 2), ("8psk", 8), ("16qam", 16)])
def test_without_noise_rcu_is_the_probability_of_a_repeated_codeword(constellation, size):
    link = awgn(10, 5, constellation=constellation)
    assert_near(sb.error_probability(link, 40, bound="rcu"), 2**5 / size**10)


@pytest.mark.parametrize(("constellation", "bits"), [("qpsk", 12), ("8psk", 14), ("gaussian", 14)])
def test_rcu_with_channel_estimation_matches_the_reference(constellation, bits):
    link = sb.Link(
        blocklength=24,
        blocks=2,
        pilots=2,
        bits=bits,
        sync="known_delay",
        constellation=constellation,
    )
    expected = reference.error_probability(link, 2, bound="rcu", samples=500)
    assert_near(sb.error_probability(link, 2, bound="rcu"), expected.value, expected.std_error)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_rcu_lies_between_the_converse_and_rcus_on_random_links(seed):
    rng = np.random.default_rng(seed)
    blocks, pilots, data = (int(rng.integers(*ends)) for ends in ((1, 5), (4, 12), (12, 60)))
    link = sb.Link(
        blocklength=blocks * (pilots + data),
        blocks=blocks,
        pilots=pilots,
        bits=math.ceil(rng.uniform(0.1, 0.6) * blocks * data),
        constellation=("bpsk", "qpsk", "gaussian")[seed % 3],
        sync=("joint", "per_block", "known_delay", "perfect")[seed % 4],
        pulse=str(rng.choice(["rect", "rrc"])) if seed % 4 < 2 else "rect",
        max_delay=2 if seed % 4 < 2 else 12,
        rician_k=rng.choice([0, 5, math.inf]),
    )
    snr_db = sb.required_snr(link, 0.01, atol_db=0.3).snr_db
    rcus, rcu, converse = (
        sb.error_probability(link, snr_db, bound=bound, rtol=0.05)
        for bound in ("rcus", "rcu", "converse")
    )
    assert converse.interval[0] < rcu.interval[1]
    assert rcu.interval[0] < rcus.interval[1]
    assert rcu.value > rcus.value / 30


@pytest.mark.parametrize(
    ("constellation", "bits", "snr_db"),
    [("bpsk", 64, 1.7), ("16qam", 256, 8.2), ("8psk", 128, 3.3), ("gaussian", 256, 7.6)],
)
def test_the_monte_carlo_method_measures_probabilities_under_one_in_a_million(
    constellation, bits, snr_db
):
    link = awgn(128, bits, constellation=constellation)
    exact = sb.error_probability(link, snr_db, method="exact").value
    assert 1e-11 < exact < 1e-6
    assert_near(sb.error_probability(link, snr_db, method="monte_carlo", rtol=0.03), exact)


@pytest.mark.parametrize("method", ["saddlepoint", "normal", "exact"])
@pytest.mark.parametrize(("snr_db", "s"), [(3, 0.6), (12, 3), (20, 0.2), (40, 1e-3), (-20, 1)])
def test_the_generating_function_of_a_gaussian_codebook_matches_the_reference(snr_db, s, method):
    # A large s, or a strong block with a wrong estimate, brings a pole close to 0.
    arguments = (
        unpiloted(24, 2, 12, constellation="gaussian"),
        snr_db,
        [1, 0.6j],
        [0.8 + 0.3j, 0.7j],
        0,
    )
    expected = float(reference.conditional_error(*arguments, s=s, method=method))
    assert sb.conditional_error(*arguments, s=s, method=method) == close_to(expected, 1e-5)


@pytest.mark.parametrize(
    ("bound", "constellation"),
    [("converse", "gaussian")]
    + [("normal_approximation", c) for c in ("bpsk", "qpsk", "8psk", "16qam", "gaussian")],
)
def test_the_bounds_for_an_ideal_receiver_match_the_reference(bound, constellation):
    link = PAPER.replace(constellation=constellation, rician_k=math.inf, antennas=2, bits=150)
    snr_db = -4 if constellation == "bpsk" else -5
    estimate = sb.error_probability(link, snr_db, bound=bound)
    expected = reference.error_probability(link, snr_db, bound=bound, samples=1).value
    assert estimate.value == close_to(expected, 1e-4)
    assert (estimate.link, estimate.bound, estimate.s) == (link, bound, 0)


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 50), (4, 15)])
@pytest.mark.parametrize("blocklength", [4, 400])
def test_the_outage_in_rayleigh_fading_is_the_tail_of_a_gamma_distribution(
    blocklength, antennas, snr_db
):
    link = unpiloted(blocklength, 1, blocklength, constellation="gaussian", antennas=antennas)
    x = 10 ** (-snr_db / 10)
    expected = math.exp(-x) * sum(x**k / math.factorial(k) for k in range(antennas, 30))
    assert_near(sb.error_probability(link, snr_db, bound="outage"), expected)


def test_the_outage_of_bpsk_is_the_probability_of_a_fade_under_its_capacity_limit():
    # At rate 1/2, the capacity of BPSK needs an Eb/N0 of 0.187 dB.
    limit = 10**0.0187 / 2
    estimate = sb.error_probability(unpiloted(200, 1, 100), 20, bound="outage")
    assert_near(estimate, -math.expm1(-limit / 100))


def test_with_fading_the_normal_approximation_is_an_integral_over_the_power_of_the_block():
    symbols, bits, snr = 100, 150, 100
    power = np.geomspace(1e-7, 10, 4000)
    capacity, dispersion = np.log1p(snr * power), 1 - (1 + snr * power) ** -2
    margin = symbols * capacity - bits * math.log(2) + math.log(2 * symbols) / 2
    errors = stats.norm.sf(margin / np.sqrt(symbols * dispersion))
    link = unpiloted(symbols, 1, bits, constellation="gaussian")
    estimate = sb.error_probability(link, 20, bound="normal_approximation")
    assert_near(estimate, integrate.trapezoid(errors * np.exp(-power), power))


def test_without_fading_the_outage_gives_the_shannon_limit():
    link = awgn(100, 200, constellation="gaussian")
    limit = sb.required_snr(link, 1e-3, bound="outage").snr_db
    assert limit == pytest.approx(10 * math.log10(3), abs=2e-4)
    assert sb.error_probability(link, [4, 5], bound="outage").value.tolist() == [1, 0]
    assert sb.max_bits(link, 10, 1e-3, bound="outage").bits == int(100 * math.log2(11))


def test_max_bits_follows_the_normal_approximation():
    link, spread = awgn(100, 1, constellation="gaussian"), math.sqrt(100 * (1 - 1 / 121))
    nats = 100 * math.log(11) - 3 * spread + math.log(200) / 2
    found = sb.max_bits(link, 10, gaussian_tail(3), bound="normal_approximation")
    assert found.bits == found.link.bits == int(nats / math.log(2))


@pytest.mark.slow
def test_a_fully_interleaved_channel_is_memoryless():
    # The generating function of a packet is then a power of the generating function of one
    # symbol, averaged over the symbol's gain.
    blocks, snr, s = 1200, 10 ** (2.3 / 10), 0.9
    link = unpiloted(blocks, blocks, blocks, constellation="gaussian")
    power, weights = np.polynomial.laguerre.laggauss(100)
    spread, line = s * snr * power, 0.15 + 0.002j * np.arange(0.5, 200)[:, None]
    symbol = (1 + spread) ** -line / (
        1 - line * (s * spread - spread) / (1 + spread) - line**2 * s * spread / (1 + spread)
    )
    integrand = np.exp(blocks * (np.log(symbol @ weights) + line[:, 0] * math.log(2)))
    expected = np.sum(integrand / (line * (1 - line))[:, 0]).real * 0.002 / np.pi
    assert expected < 1e-3
    assert_near(sb.error_probability(link, 2.3, s=s, rtol=0.05), expected)


def test_the_converse_of_many_blocks_matches_the_reference():
    # With this many blocks, the core averages a cheaper approximation and then corrects it.
    link = unpiloted(130, 130, 95, constellation="gaussian")
    expected = reference.converse(link, -1, samples=150)
    assert_near(sb.converse(link, -1, rtol=0.01), expected.value, expected.std_error)


@pytest.mark.parametrize(
    ("link", "options", "message"),
    [
        (PAPER, {"bound": "rcs"}, "bound is 'rcs'"),
        (PAPER, {"bound": "rcu", "s": 0.5}, "s is 0.5.*'rcus'"),
        (PAPER, {"bound": "rcu", "method": "exact"}, "method is 'exact'.*'rcus'"),
        (PAPER, {"bound": "converse", "method": "normal"}, "'normal_approximation'"),
        (PAPER, {"bound": "outage", "optimize_pilots": True}, "optimize_pilots.*'rcu'"),
        (PAPER, {"bound": "converse", "synchronizer": print}, "synchronizer.*'rcu'"),
        (PAPER.replace(constellation="16qam"), {"bound": "converse"}, "'normal_approximation'"),
    ],
)
def test_combinations_with_no_meaning_are_refused(link, options, message):
    for question, arguments in (
        (sb.error_probability, [0]),
        (sb.required_snr, [0.1]),
        (sb.max_bits, [0, 0.1]),
    ):
        with pytest.raises(ValueError, match=message):
            question(link, *arguments, **options)


def test_the_normal_approximation_has_no_snr_for_a_few_bits():
    with pytest.raises(ValueError, match=r"bits is 3.*above 3.5.*'converse'"):
        sb.required_snr(awgn(128, 3), 1e-3, bound="normal_approximation")


def test_only_a_known_delay_allows_the_most_blocks():
    link = sb.Link(blocklength=2**15, blocks=2**14, pilots=1, bits=100, sync="known_delay")
    with pytest.raises(ValueError, match=r"blocks is 16384.*1024.*known_delay"):
        link.replace(sync="per_block")
