"""Fields of links that combine pulse shaping, a carrier frequency offset and a pilot layout."""

import numpy as np
import pytest

RRC = {"pulse": "rrc"}
ENDS = {"pilot_positions": "ends", "max_frequency_offset": 0.03}
SPREAD = {"pilot_positions": "spread", "max_frequency_offset": 0.05}
# A chirp's correlation has a ridge, along which a delay and a CFO are hard to tell apart.
CHIRP = np.exp(1j * np.pi * np.arange(13) * np.arange(1, 14) / 13)
BURSTS = {
    "rrc": RRC | {"max_delay": 3.3},
    "rrc, narrow": RRC | {"roll_off": 0.1, "upsampling": 3, "antennas": 2},
    "rrc, wide, ends": RRC | ENDS | {"roll_off": 1, "max_delay": 0.2},
    "rrc, ends": RRC | ENDS | {"sync": "per_block", "pilot_boost_db": 3},
    "rrc, spread": RRC | SPREAD | {"upsampling": 5, "max_delay": 1.5},
    "rrc, chirp": RRC | {"pilots": CHIRP, "max_frequency_offset": 0.05, "sync": "per_block"},
    "rrc, no delay": RRC | ENDS | {"max_delay": 0},
    "rect, ends": ENDS | {"sync": "per_block", "constellation": "qpsk"},
    "rect, spread": SPREAD | {"upsampling": 1, "pilot_boost_db": -2},
    "rect, chirp": {"pilots": CHIRP, "pilot_positions": "midamble", "max_frequency_offset": 0.05},
    "rect, no delay": ENDS | {"max_delay": 0},
    "rect, own positions": {"pilot_positions": (3, 4, 9, 30, 31, 32, 71), "upsampling": 7},
}
each_burst = pytest.mark.parametrize("fields", BURSTS.values(), ids=BURSTS)
