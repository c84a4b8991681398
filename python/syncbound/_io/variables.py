"""Which of a MAT-file's or an Octave file's arrays holds the points."""

import re
from collections.abc import Callable, Collection
from typing import TypeAlias

import numpy as np

from .._schema.arguments import suggestion
from .._schema.input_warnings import has_one_modulus
from .headings import role
from .layouts import Reading, arranged

_Reader: TypeAlias = Callable[[str, str | None], Reading]  # Takes an array's name and a layout.
_MOST_LISTED = 20
_NAMED_SO = re.compile(r"(?i)pilot|preamble|sync|seq|word|point|const|sym|train")


def _look_like_points(name: str, read: _Reader) -> bool:
    try:
        values = read(name, "list").values
    except ValueError:
        values = []
    shaped = values and (np.iscomplex(values).any() or has_one_modulus(values))
    return bool(shaped or _NAMED_SO.search(name))


def pick(names: Collection[str], wanted: str, layout: str | None, read: _Reader) -> Reading:
    """The array that is `wanted`, or else the only one, or the two named I and Q."""
    if not names:
        raise ValueError("it has no numeric array: save the points as one")
    listed = ", ".join(list(names)[:_MOST_LISTED])
    if wanted:
        within = [name for name in names if re.match(re.escape(wanted) + "(?:$|[.({])", name)]
        if not within:
            hint = suggestion(wanted, list(names)[:_MOST_LISTED])
            raise ValueError(f"it has no array {wanted[:63]!r}: {hint}")
        return pick(within, "", layout, read)
    if len(names) == 1:
        return read(next(iter(names)), layout)
    parts = {role(name.rpartition(".")[2]): name for name in names}
    if len(names) == 2 and parts.keys() == {"i", "q"}:
        return Reading(arranged([read(parts[part], "list").values for part in "iq"], "rows"))
    likely = next((name for name in names if _NAMED_SO.search(name)), next(iter(names)))
    how = f"put one after the file's name, as in file.mat:{likely}"
    # Structs often hold settings, so the arrays outside them may still be meant.
    outside = [name for name in names if name.isidentifier()]
    inside = [name for name in names if name not in outside]
    paired = len(outside) == 2 and set(map(role, outside)) == {"i", "q"}
    if not (paired or (len(outside) == 1 and _look_like_points(outside[0], read))):
        raise ValueError(f"it has the arrays {listed}: {how}")
    reading = pick(outside, "", layout, read)
    if any(_look_like_points(name, read) for name in inside):
        return reading._replace(doubt=f"{outside[0]} was taken, of the arrays {listed}: {how}")
    return reading
