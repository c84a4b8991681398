"""Pickles made by earlier releases look for their classes here."""

from ._api.budget import BudgetStep, LossBudget  # noqa: F401
