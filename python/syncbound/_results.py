"""Pickles made by earlier releases look for their classes here."""

from ._api.results import (  # noqa: F401
    ConvergenceWarning,
    CramerRao,
    Estimate,
    EstimationError,
    MaxBits,
    ReceivedPilots,
    RequiredSnr,
    Synchronization,
)
