"""Chooses the array that holds the points, among the arrays in a MAT-file or an Octave file."""

import re
from collections.abc import Callable, Collection
from typing import TypeAlias

import numpy as np

from ..._schema.arguments import suggestion
from ..._schema.input_warnings import has_one_modulus
from .layouts import Reading, from_rows
from .table_headings import role

_ArrayReader: TypeAlias = Callable[[str, str | None], Reading]  # It takes a name and a layout.
_MAX_LISTED = 20
_LIKELY_NAME = re.compile(r"(?i)pilot|preamble|sync|seq|word|point|const|sym|train")


def _looks_like_points(name: str, read: _ArrayReader) -> bool:
    try:
        values = read(name, "list").values
    except ValueError:
        values = []
    likely_values = values and (np.iscomplex(values).any() or has_one_modulus(values))
    return bool(likely_values or _LIKELY_NAME.search(name))


def choose_array(
    names: Collection[str], wanted: str, layout: str | None, read: _ArrayReader
) -> Reading:
    """Reads the array that is `wanted`, or else the only array, or the two named I and Q."""
    if not names:
        raise ValueError("the file has no numeric array: save the points as an array")
    listed = list(names)[:_MAX_LISTED]
    if wanted:
        within = [name for name in names if re.match(re.escape(wanted) + "(?:$|[.({])", name)]
        if not within:
            raise ValueError(f"the file has no array {wanted[:63]!r}: {suggestion(wanted, listed)}")
        return choose_array(within, "", layout, read)
    if len(names) == 1:
        return read(listed[0], layout)
    by_role = {role(name.rpartition(".")[2]): name for name in names}
    if len(names) == 2 and by_role.keys() == {"i", "q"}:
        return Reading(from_rows([read(by_role[part], "list").values for part in "iq"], "rows"))

    likely = next((name for name in names if _LIKELY_NAME.search(name)), listed[0])
    choices = f"{', '.join(listed)}: choose one after the file's name, as in file.mat:{likely}"
    # Structs often hold settings, so the user may still mean the arrays outside the structs.
    outside = [name for name in names if name.isidentifier()]
    are_iq = len(outside) == 2 and set(map(role, outside)) == {"i", "q"}
    if not (are_iq or (len(outside) == 1 and _looks_like_points(outside[0], read))):
        raise ValueError(f"the file has the arrays {choices}")
    reading = choose_array(outside, "", layout, read)
    if any(_looks_like_points(name, read) for name in names if name not in outside):
        return reading._replace(warning=f"{outside[0]} was taken, of the arrays {choices}")
    return reading
