"""Pickles made by earlier releases look for their classes here."""

from ._api.link import Link  # noqa: F401
