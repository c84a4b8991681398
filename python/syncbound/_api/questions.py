"""The three questions that the command and sweeps ask, and the options that each one takes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._schema import arguments
from .._schema.settings import OPTIONS
from .aliases import ALIASES
from .bounds import error_probability
from .searches import max_bits, required_snr

# Results files have had their options in this order. Any further option follows these.
_COLUMN_ORDER = "snr_db target rtol atol_db samples bound method s max_samples optimize_pilots seed"


@dataclass(frozen=True)
class Question:
    """A public function, as the command and sweeps see it.

    Attributes:
        name: The name of its command.
        required: The options that have no default.
        aliases: The names in `ALIASES` that it takes.
    """

    name: str
    function: Callable[..., Any]
    required: tuple[str, ...]
    aliases: tuple[str, ...]

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The other options in the function's signature, with their defaults."""
        parameters = inspect.signature(self.function).parameters
        ordered = dict.fromkeys([*_COLUMN_ORDER.split(), *OPTIONS])
        taken = parameters.keys() - {*self.required, *ALIASES}
        return {name: parameters[name].default for name in ordered if name in taken}

    @cached_property
    def options(self) -> tuple[str, ...]:
        return (*self.required, *self.defaults)


QUESTIONS = {
    "error": Question("error", error_probability, ("snr_db",), ("code_rate", "ebn0_db")),
    "snr": Question("snr", required_snr, ("target",), ("code_rate",)),
    "bits": Question("bits", max_bits, ("snr_db", "target"), ()),
}


def find_question(question: object) -> Question:
    """Finds a question by its function, its function's name, or its command's name."""
    word = arguments.canonical(question) if isinstance(question, str) else None
    for known in QUESTIONS.values():
        if question is known.function or word in (known.name, known.function.__name__):
            return known
    allowed = "error_probability, required_snr or max_bits ('error', 'snr' or 'bits')"
    shown = getattr(question, "__name__", question)
    raise (TypeError if word is None else ValueError)(
        arguments.describe("question", shown, allowed)
    )
