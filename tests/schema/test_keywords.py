"""The keywords that type checkers see are those that the functions take.

What mypy makes of them is in typed_usage.py.
"""

import inspect

import pytest

import syncbound as sb
from syncbound._api.questions import QUESTIONS
from syncbound._schema import keywords as _keywords


@pytest.mark.parametrize(
    ("function", "typed"),
    [
        (sb.Link, _keywords.LinkFields),
        (sb.error_probability, _keywords.ErrorOptions),
        (sb.converse, _keywords.ConverseOptions),
        (sb.max_bits, _keywords.BitsOptions),
        (sb.estimation_error, _keywords.EstimationOptions),
    ],
)
def test_a_function_takes_the_typed_keywords(function, typed):
    parameters = inspect.signature(function).parameters.values()
    taken = {one.name: one.annotation for one in parameters if one.kind is one.KEYWORD_ONLY}
    taken.pop("ebn0_db", None)  # It has overloads of its own.
    assert taken.keys() == typed.__optional_keys__
    assert {name for name in taken if taken[name] != typed.__annotations__[name]} <= {
        "synchronizer"
    }


def test_a_sweep_takes_the_typed_keywords():
    taken = {name for one in QUESTIONS.values() for name in (*one.options, *one.aliases)}
    assert taken == _keywords.SweepOptions.__optional_keys__
