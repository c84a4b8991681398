"""`pilot_layout` lists a preamble, periodic pilots and a postamble."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import syncbound as sb

COUNTS = st.integers(0, 20)


@given(
    preamble=COUNTS,
    middle=st.integers(1, 50),
    postamble=COUNTS,
    data=COUNTS,
    block=st.integers(1, 4),
)
def test_a_layout_is_the_burst_written_out(preamble, middle, postamble, data, block):
    period = "d" * data + "P" * block
    burst = "P" * preamble + (period * (middle // len(period))).ljust(middle, "d") + "P" * postamble
    layout = sb.pilot_layout(len(burst), preamble, postamble, len(period), block)
    assert layout == tuple(index for index, symbol in enumerate(burst) if symbol == "P")


def test_without_a_period_there_are_pilots_only_at_the_ends():
    assert sb.pilot_layout(10.0, preamble=2, postamble=1) == (0, 1, 9)
    assert sb.pilot_layout(10) == ()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"preamble": 11}, ValueError, "preamble is 11, .* 0 to 10"),
        ({"preamble": 6, "postamble": 5}, ValueError, "postamble is 5, .* the 4 symbols"),
        ({"period": 0}, ValueError, "period is 0, .* from 1"),
        ({"period": 2.5}, ValueError, "period is 2.5, .* whole number"),
        ({"period": 3, "block": 4}, ValueError, "block is 4, .* 1 to 3"),
        ({"block": 2}, ValueError, "block is 2, .* unless a period"),
        ({"preamble": "0xEB90"}, TypeError, "preamble is '0xEB90', .* whole number"),
    ],
    ids=str,
)
def test_a_bad_layout_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        sb.pilot_layout(10, **arguments)
