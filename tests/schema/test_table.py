"""The rows of fields and options agree with the core and with the public signatures.

What mypy makes of the rows is tested in typed_usage.py.
"""

import inspect
import typing

import pytest

import syncbound as sb
from syncbound import _core
from syncbound._api import keywords
from syncbound._api.estimation import EstimationOptions
from syncbound._api.link import native
from syncbound._api.ofdm import NR, OFDM
from syncbound._api.questions import QUESTIONS
from syncbound._schema import sync_words
from syncbound._schema.fields import FIELDS
from syncbound._schema.settings import OPTIONS, SETTINGS


def public_members(struct):
    return {name for name in vars(struct) if not name.startswith("_")}


def test_the_rows_have_the_cores_defaults():
    link = sb.Link(blocklength=8, blocks=1, pilots=1, bits=1)
    for name in set(FIELDS) - {"blocklength", "blocks", "pilots", "bits", "constellation"}:
        assert getattr(native(link), name) == getattr(_core.Link(), name), name


@pytest.mark.parametrize("name", [name for name, row in SETTINGS.items() if row.kind is str])
def test_a_choice_has_the_cores_names(name):
    struct = _core.Link() if name in FIELDS else _core.BoundOptions()
    assert list(SETTINGS[name].choices) == list(type(getattr(struct, name)).__members__)


def test_a_sync_word_may_have_as_many_bits_as_the_core_takes_pilots():
    assert _core.LIMITS["pilots"] == sync_words.MOST_BITS


@pytest.mark.parametrize("maker", [NR, OFDM], ids=lambda maker: maker.name)
def test_a_maker_has_the_same_defaults_in_python_the_shell_and_the_core(maker):
    method = getattr(sb.Link, maker.name)
    parameters = inspect.signature(method).parameters
    assert {name: parameters[name].default for name in maker.defaults} == maker.defaults
    ours = native(method(**dict.fromkeys(maker.sizes, 3), bits=5))
    theirs = getattr(_core.Link, maker.name)(3, 3, 5, *maker.defaults.values())
    for name in (*FIELDS, "pilot_places"):
        assert getattr(ours, name) == getattr(theirs, name), name


def test_every_option_reaches_the_core():
    # The functions pass these as arguments, and all other options as members of the core's struct.
    arguments = {"snr_db", "ebn0_db", "code_rate", "target", "rtol", "atol_db", "samples"}
    members = public_members(_core.BoundOptions) - {"pilot_counts", "set_synchronizer"}
    assert OPTIONS.keys() - arguments == members


def test_the_docstrings_describe_every_field_and_option():
    assert all(f"    {name}: " in sb.Link.__doc__ for name in FIELDS)
    assert "'rrc' (root-raised cosine)" in " ".join(sb.Link.__doc__.split())
    parameters = inspect.signature(sb.error_probability).parameters
    assert all(f"    {name}: " in sb.error_probability.__doc__ for name in parameters)


def test_the_signature_of_a_link_shows_plain_types():
    signature = str(inspect.signature(sb.Link))
    assert "max_delay: float = 12.0" in signature
    assert "Annotated" not in signature


@pytest.mark.parametrize(
    ("function", "typed"),
    [
        (sb.error_probability, keywords.ErrorOptions),
        (sb.converse, keywords.ConverseOptions),
        (sb.max_bits, keywords.BitsOptions),
        (sb.estimation_error, EstimationOptions),
    ],
)
def test_the_overloads_take_the_keywords_of_the_signature(function, typed):
    parameters = inspect.signature(function).parameters.values()
    taken = {one.name: one.annotation for one in parameters if one.kind is one.KEYWORD_ONLY}
    taken.pop("ebn0_db", None)  # It has overloads of its own.
    assert taken == typing.get_type_hints(typed)
    assert not typed.__required_keys__


def test_a_budget_takes_the_options_of_its_search():
    budget, search = map(inspect.signature, (sb.loss_budget, sb.required_snr))
    assert dict(budget.parameters) == {
        **search.parameters,
        "remedies": budget.parameters["remedies"],
    }


def test_a_sweep_takes_every_option_of_the_questions():
    taken = {name for one in QUESTIONS.values() for name in (*one.options, *one.aliases)}
    assert taken == OPTIONS.keys()
