"""The key that identifies a row. It stays the same when releases add fields, options and results.

Format 1 began with the columns below, and these lists are frozen. Any other column is an added
one. A file may lack an added column, and it counts for a key only where it is not at its default.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence

_FIELDS = (
    "blocklength blocks pilots bits sync upsampling max_delay data_interference slip timing_std "
    "constellation antennas rician_k"
)
_OPTIONS = "method s max_samples optimize_pilots seed"
_FIRST_SETTINGS = {
    "error": f"{_FIELDS} snr_db rtol samples {_OPTIONS}".split(),
    "snr": f"{_FIELDS} target atol_db {_OPTIONS}".split(),
    "bits": f"{_FIELDS} snr_db target rtol {_OPTIONS}".split(),
}
_ESTIMATE = "value std_error interval_low interval_high s samples slip_share pilots converged"
_FIRST_RESULTS = {
    "error": _ESTIMATE.split(),
    "snr": f"snr_db std_error_db {_ESTIMATE}".split(),
    "bits": f"bits {_ESTIMATE}".split(),
}

# A key starts with a letter, so that no spreadsheet reads it as a number.
KEY = re.compile("k[0-9a-f]{20}")


def added_settings(question: str, names: Sequence[str]) -> list[str]:
    return [name for name in names if name not in _FIRST_SETTINGS[question]]


def is_added_result(question: str, name: str) -> bool:
    return name.removeprefix("result_") not in _FIRST_RESULTS[question]


def key(
    question: str, cells: Mapping[str, str], defaults: Mapping[str, str], *, refused: bool
) -> str:
    """A hash of a point's cells. `defaults` has the added settings' cells at their defaults."""
    first = (cells[name] for name in _FIRST_SETTINGS[question])
    added = sorted(f"{name}={cells[name]}" for name in defaults if cells[name] != defaults[name])
    # The text "4" is refused but has the cell of the number 4, so a refused point's key is marked.
    text = "\n".join((question, *first, *added, *["refused"] * refused))
    return "k" + hashlib.sha256(text.encode()).hexdigest()[:20]
