"""The ranges that the core accepts, for code that must refuse an input before it calls the core."""

from .. import _core

LIMITS = _core.LIMITS  # The largest counts, by name.
check_snr = _core.check_snr  # Raises a ValueError for an SNR, in dB, that is out of range.
