"""Lists and ranges of numbers, as people type them."""

import pytest

from syncbound._io.numbers import number_list


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:10:2", [0, 2, 4, 6, 8, 10]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("4 : -2 : -3", [4, 1, -2]),
        ("0:10:3", [0, 3, 6, 9]),
        ("5:5:1", [5]),
        ("1:3 7", [1, 2, 3, 7]),
        ("0,4,8", [0, 4, 8]),
        ("18446744073709551615", [2**64 - 1]),
    ],
)
def test_ranges_and_lists(text, values):
    assert number_list("x", text) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0:2:10", "did you mean 0:10:2"),
        ("1:1:10", "did you mean 1:10:1"),
        ("-10:2:10", "did you mean -10:10:2"),
        ("10:-2:0", "did you mean 10:0:-2"),
        ("0:10:0", "leads from start to stop"),
        ("0:10:-1", "leads from start to stop"),
        ("0:inf:1", "finite"),
        ("0:1:1e-9999", "at most 1000000"),
        ("8,45", "decimal point"),
        ("0:1:0,5", "decimal point"),
    ],
)
def test_unclear_ranges_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        number_list("x", text)
