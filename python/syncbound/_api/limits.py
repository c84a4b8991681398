"""The largest sizes that the core accepts, for code that must refuse an input before reading it."""

from .. import _core

LIMITS = _core.LIMITS
