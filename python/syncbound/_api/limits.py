"""The core's version and the ranges that it accepts, for the packages that do not import it."""

from .. import _core

VERSION = _core.version()
LIMITS = _core.LIMITS  # The largest counts, by name.
INT_MAX = 2**31 - 1  # The core holds most counts in a C++ int.
check_snr = _core.check_snr  # Raises a ValueError for an SNR, in dB, that is out of range.
