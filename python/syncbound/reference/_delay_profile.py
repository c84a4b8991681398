"""Power delay profiles, and the correlation that they give the fading across subcarriers."""

import math

import numpy as np

from ._link import ComplexArray, IndexArray, LinkLike, RealArray

# These are the tapped delay lines of 3GPP TR 38.901, Tables 7.7.2-1 to 7.7.2-3. A tap is its
# normalized delay and its power in dB.
# fmt: off
TDL_PROFILES = {
    "tdl-a": (
        (0.0000, -13.4), (0.3819, 0.0), (0.4025, -2.2), (0.5868, -4.0), (0.4610, -6.0),
        (0.5375, -8.2), (0.6708, -9.9), (0.5750, -10.5), (0.7618, -7.5), (1.5375, -15.9),
        (1.8978, -6.6), (2.2242, -16.7), (2.1718, -12.4), (2.4942, -15.2), (2.5119, -10.8),
        (3.0582, -11.3), (4.0810, -12.7), (4.4579, -16.2), (4.5695, -18.3), (4.7966, -18.9),
        (5.0066, -16.6), (5.3043, -19.9), (9.6586, -29.7),
    ),
    "tdl-b": (
        (0.0000, 0.0), (0.1072, -2.2), (0.2155, -4.0), (0.2095, -3.2), (0.2870, -9.8),
        (0.2986, -1.2), (0.3752, -3.4), (0.5055, -5.2), (0.3681, -7.6), (0.3697, -3.0),
        (0.5700, -8.9), (0.5283, -9.0), (1.1021, -4.8), (1.2756, -5.7), (1.5474, -7.5),
        (1.7842, -1.9), (2.0169, -7.6), (2.8294, -12.2), (3.0219, -9.8), (3.6187, -11.4),
        (4.1067, -14.9), (4.2790, -9.2), (4.7834, -11.3),
    ),
    "tdl-c": (
        (0.0000, -4.4), (0.2099, -1.2), (0.2219, -3.5), (0.2329, -5.2), (0.2176, -2.5),
        (0.6366, 0.0), (0.6448, -2.2), (0.6560, -3.9), (0.6584, -7.4), (0.7935, -7.1),
        (0.8213, -10.7), (0.9336, -11.1), (1.2285, -5.1), (1.3083, -6.8), (2.1704, -8.7),
        (2.7105, -13.2), (4.2589, -13.9), (4.6003, -13.9), (5.4902, -15.8), (5.6077, -17.1),
        (6.3065, -16.0), (6.6374, -15.7), (7.0427, -21.6), (8.6523, -22.8),
    ),
}
# fmt: on


def frequency_correlation(link: LinkLike, lags: IndexArray) -> ComplexArray:
    """Gives C(n), the correlation of the scattered fading on subcarrier m + n with that on m.

    C is the Fourier transform of the power delay profile, whose RMS width is `delay_spread`.
    """
    if not link.delay_spread:
        return np.ones(lags.shape, dtype=np.complex128)
    if isinstance(link.delay_profile, str) and link.delay_profile == "exponential":
        return np.asarray(1 / (1 + 2j * np.pi * link.delay_spread * lags))
    delays, powers = _taps(link)
    return np.asarray(np.exp(-2j * np.pi * lags[..., None] * delays) @ powers)


def _taps(link: LinkLike) -> tuple[RealArray, RealArray]:
    """Gives the taps' delays, which start at 0, and their powers, which sum to 1."""
    profile = link.delay_profile
    rows = TDL_PROFILES[profile] if isinstance(profile, str) else profile
    delays, powers_db = np.asarray(rows, dtype=np.float64).T
    powers = 10 ** ((powers_db - powers_db.max()) / 10)
    delays, powers = delays - delays.min(), powers / powers.sum()
    spread = math.sqrt(powers @ (delays - powers @ delays) ** 2)
    if spread == 0:
        raise ValueError(
            f"delay_profile must have two different delays for delay_spread={link.delay_spread}"
        )
    return delays * link.delay_spread / spread, powers
