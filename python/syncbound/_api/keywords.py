"""The keywords of each overloaded function, for type checkers. The rows are in the schema."""

from typing import TypedDict

from .._schema.options import BoundOptions, FixedSamples, SamplingOptions
from .progress import Progress
from .synchronizer import Synchronizer


class _RunOptions(TypedDict, total=False):
    threads: int | None
    progress: Progress


class ConverseOptions(SamplingOptions, FixedSamples, _RunOptions):
    pass


class BitsOptions(BoundOptions, _RunOptions, total=False):
    synchronizer: Synchronizer | None


class ErrorOptions(BitsOptions, FixedSamples):
    pass
