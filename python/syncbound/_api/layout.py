"""`pilot_layout`, which lists the pilots of a burst as a standard describes them."""

from .. import _core
from .._schema.arguments import whole
from .limits import LIMITS


def pilot_layout(
    length: int, preamble: int = 0, postamble: int = 0, period: int | None = None, block: int = 1
) -> tuple[int, ...]:
    """The symbol indices of the pilots in a block, for a link's ``pilot_positions``.

    Args:
        length: The number of symbols in a block, which is ``blocklength // blocks``.
        preamble: The number of pilots at the start of the block.
        postamble: The number of pilots at the end of the block.
        period: Between the preamble and the postamble, each whole period of this many symbols ends
            in pilots. With ``None`` there are only data symbols between the two.
        block: The number of pilots at the end of each period.

    >>> pilot_layout(20, preamble=3, postamble=1, period=6, block=2)
    (0, 1, 2, 7, 8, 13, 14, 19)
    """
    most = LIMITS["blocklength"]
    indices = _core.pilot_layout(
        whole("length", length, 1, most),
        whole("preamble", preamble, 0, most),
        whole("postamble", postamble, 0, most),
        None if period is None else whole("period", period, 1, most),
        whole("block", block, 1, most),
    )
    return tuple(indices)
