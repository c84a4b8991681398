"""Plots of results, on a given or a new Matplotlib ``Axes``, which each function returns.

Bars are 95% intervals of the sampling error. A hollow marker did not converge. A triangle that
points down is an upper limit, where no failure was seen. A triangle at the top edge is a target
under an error floor. Each curve on an ``Axes`` gets its own marker, and a colour that stays
distinct in grey print. Further keywords, such as ``color`` or ``linestyle``, go to ``Axes.plot``.

>>> import syncbound as sb
>>> from syncbound import plot
>>> link = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
>>> ax = plot.error_probability(sb.error_probability(link, [0, 4, 8], rtol=0.1), label="joint")
>>> ax.get_ylabel()
'Packet error probability'
"""

from ._draw import (
    bursts,
    error_probability,
    estimation_error,
    layout,
    loss_budget,
    required_snr,
    sweep,
)

__all__ = [
    "bursts",
    "error_probability",
    "estimation_error",
    "layout",
    "loss_budget",
    "required_snr",
    "sweep",
]
