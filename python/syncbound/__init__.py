"""Bounds on the error probability of short pilot-assisted packets, with synchronization errors.

Times are in symbol periods. ``snr_db`` is Es/N0 per complex symbol and per receive antenna,
averaged over pilots and data.

>>> import syncbound as sb
>>> link = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
>>> f"{sb.error_probability(link, snr_db=8.45).value:.0e}"
'1e-05'
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

# A pickle names a class by its module, and those from releases 1 and 2 name these. If a public
# class moves again, its old module joins the list.
for _module in ("_link", "_results", "_budget", "_suspicions"):
    _sys.modules[f"{__name__}.{_module}"] = _sys.modules[__name__]

# Names are loaded on first use. So the command is running, and can take a Ctrl-C, before NumPy
# is imported, and ``syncbound.plot`` brings in Matplotlib only for those who draw.
if _typing.TYPE_CHECKING:
    from . import plot as plot
    from . import reference as reference
    from ._public import *  # noqa: F403
    from ._public import __version__ as __version__
else:

    def __getattr__(name):
        if name in ("plot", "reference"):
            return _importlib.import_module(f".{name}", __name__)
        # Python looks for a private module here before it imports the module. `_public` has such
        # imports itself, so a private name must not load `_public`.
        if name in ("__all__", "__version__") or not name.startswith("_"):
            public = _importlib.import_module("._public", __name__)
            if name in ("__all__", "__version__", *public.__all__):
                return globals().setdefault(name, getattr(public, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__getattr__("__all__"), "__version__"})
