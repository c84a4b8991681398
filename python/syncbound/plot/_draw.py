"""One function for each kind of result, which checks its arguments and draws the curves."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from .. import _comparison
from .._api.budget import LossBudget
from .._api.bursts import Bursts
from .._api.link import Link, native
from .._api.results import Estimate, EstimationError, RequiredSnr, ebn0_db
from .._io.curves import read_curve
from .._schema import arguments
from .._schema.fields import FIELDS
from .._schema.settings import SETTINGS
from .._schema.wording import BOUNDS, in_ofdm_units
from . import _bursts, _layout, _style, _table, _waterfall

_Result = TypeVar("_Result")
_Estimate: TypeAlias = Estimate[Any, Any, Any]


def error_probability(
    estimate: _Estimate | Sequence[_Estimate],
    *,
    ax: Axes | None = None,
    label: str | None = None,
    converse: _Estimate | None = None,
    compare: str | os.PathLike[str] | Any = None,
    ebn0: bool | None = None,
    compare_pilots: str | None = None,
    **style: Any,
) -> Axes:
    """Draws the error probability against the SNR.

    Args:
        estimate: A result of `syncbound.error_probability`, usually for an array of SNRs, or a list
            with such a result for each bound.
        ax: The axes to draw on. ``None`` makes a new figure.
        label: The curve's name in the legend. By default it is the bound's name.
        converse: A result of `syncbound.converse`, at any SNRs. It is dotted, in the same colour.
        compare: A code's simulated curve: a CSV file, AFF3CT's table, or columns in a dict or a
            pandas table. Its headings name Eb/N0 or Es/N0, and FER, BLER or PER.
            ``"file:ebn0,fer"`` names a file's columns, and ``"file:code=polar"`` picks a curve.
        ebn0: Whether the axis is Eb/N0. By default it is Es/N0, unless ``compare`` has Eb/N0.
        compare_pilots: Whether the SNR of ``compare`` has the pilots' energy ``"counted"``, as ours
            has, or ``"excluded"``. ``None`` means ``"counted"``, unless the table shows otherwise.

    Warns:
        InputWarning: If ``compare`` beats ``converse``, or was simulated at another rate. Also if
            the link has pilots, and ``compare_pilots`` is not given.
    """
    bounds: list[Any] = _listed(
        "estimate", estimate if isinstance(estimate, list | tuple) else [estimate]
    )
    for one in bounds:
        _check("estimate", one, Estimate, "error_probability")
    if converse is not None:
        _check("converse", converse, Estimate, "converse")
    curve = None if compare is None else read_curve(compare)
    if ebn0 is None:
        ebn0 = curve is not None and curve.ebn0_db is not None
    axis = "ebn0_db" if arguments.flag("ebn0", ebn0) else "snr_db"
    ax = _axes(ax)
    ax.set_yscale("log")
    look = _look(ax, style)

    def draw(one: _Estimate, name: str | None, how: dict[str, Any]) -> Line2D:
        return _style.curve(
            ax, getattr(one, axis), one.value, one.interval, one.converged, label=name, style=how
        )

    for at, one in enumerate(bounds):
        name = BOUNDS[one.bound]
        if label:
            name = f"{label}, {name}" if len(bounds) > 1 else label
        if not (np.any(one.value) or np.any(one.std_error)):  # The outage without fading is 0.
            name += ": 0"
        # The default bound needs no legend if it is the only curve.
        alone = one.bound == "rcus" and len(bounds) == 1 and not (label or converse or curve)
        draw(one, None if alone else name, _look(ax, style) if at else look)
    if converse is not None:
        name = f"{label}, converse" if label else "converse"
        # Without its id, the line does not advance the cycle of colours.
        draw(converse, name, {**look, "linestyle": ":", "marker": "."}).set_gid("")
    if curve is not None:
        link = np.asarray(bounds[0].link, object).flat[0]  # Links differ only in their pilots.
        curve, _ = _comparison.on_link(curve, link, compare_pilots)
        lower = converse or next((one for one in bounds if one.bound == "converse"), None)
        if lower is not None:
            _comparison.check_converse(curve, lower)
        snrs = _comparison.snrs_of(curve) + (ebn0_db(0, link) if ebn0 else 0)
        name = curve.name.lstrip("_").replace("$", r"\$")  # Matplotlib would hide or typeset it.
        no_bars = (np.nan, np.nan)
        _style.curve(ax, snrs, curve.error_rate, no_bars, label=name, style=_look(ax, {}))
    return _style.finish(ax, axis, "error_probability")


def required_snr(
    values: Iterable[Any],
    results: Iterable[RequiredSnr],
    *,
    ax: Axes | None = None,
    label: str | None = None,
    xlabel: str | None = None,
    ebn0: bool = False,
    **style: Any,
) -> Axes:
    """Draws the required SNR against a parameter.

    Args:
        values: The parameter's values: numbers, or names such as those of the ``sync`` modes.
        results: For each value, the result of `syncbound.required_snr`.
        ax: The axes to draw on. ``None`` makes a new figure.
        label: The curve's name in the legend.
        xlabel: The parameter's name. ``None`` takes the name of the link field that has ``values``.
        ebn0: Whether to draw Eb/N0 instead of Es/N0.

    >>> import syncbound as sb
    >>> links = [sb.Link(blocklength=288, blocks=n, pilots=15, bits=30) for n in (2, 4)]
    >>> results = [sb.required_snr(link, 1e-3, atol_db=0.1) for link in links]
    >>> required_snr([2, 4], results).get_xlabel()
    'Fading blocks in a packet'
    """
    parameters, found = _listed("values", values), _listed("results", results)
    for one in found:
        _check("an entry of results", one, RequiredSnr, "required_snr")
    if len(parameters) != len(found):
        raise ValueError(
            f"values has {len(parameters)} entries and results has {len(found)}, but there must be "
            f"one result for each value"
        )
    per_bit, ax = arguments.flag("ebn0", ebn0), _axes(ax)
    snr_db = [one.ebn0_db if per_bit else one.snr_db for one in found]
    _style.curve(
        ax,
        _style.positions(ax, parameters),
        snr_db,
        _style.around(snr_db, [one.std_error_db for one in found]),
        [one.converged for one in found],
        label=label,
        style=_look(ax, style),
    )
    if xlabel is None:
        xlabel = _field_with(parameters, [one.link for one in found])
    return _style.finish(ax, xlabel, "required_ebn0" if per_bit else "required_snr")


def loss_budget(
    budget: LossBudget, *, ax: Axes | None = None, ebn0: bool = False, **style: Any
) -> Axes:
    """Draws a loss budget as a waterfall. The receiver's largest loss stands out.

    Args:
        budget: A result of `syncbound.loss_budget`.
        ax: The axes to draw on. ``None`` makes a new figure.
        ebn0: Whether to draw Eb/N0 instead of Es/N0.
        **style: Keywords for ``Axes.bar``.
    """
    _check("budget", budget, LossBudget, "loss_budget")
    per_bit, ax = arguments.flag("ebn0", ebn0), _axes(ax)
    _waterfall.draw(ax, budget, per_bit, style)
    return _style.finish(ax, None, "required_ebn0" if per_bit else "required_snr")


def estimation_error(
    error: EstimationError[Any],
    *,
    quantity: str = "delay",
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """Draws a mean squared error against the SNR, and its mean Cramér-Rao bound, dotted.

    Args:
        error: A result of `syncbound.estimation_error`, usually for an array of SNRs.
        quantity: ``"delay"``, ``"gain"`` or ``"frequency"``.
        ax: The axes to draw on. ``None`` makes a new figure.
        label: The curve's name in the legend, which also says if the bound is infinite.

    >>> import syncbound as sb
    >>> link = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> estimation_error(sb.estimation_error(link, [0, 10, 20], samples=1000)).get_ylabel()
    'Delay MSE (symbols²)'
    """
    _check("error", error, EstimationError, "estimation_error")
    quantity = arguments.choice("quantity", quantity, ("delay", "gain", "frequency"))
    mse, std_error, crb = (
        getattr(error, f"{quantity}_{name}") for name in ("mse", "mse_std_error", "crb")
    )
    if not np.any(mse):
        raise ValueError(
            f"the {quantity}'s error is 0, which a logarithmic axis cannot show: the link must "
            f"be one that estimates the {quantity}"
        )
    ax = _axes(ax)
    ax.set_yscale("log")
    interval = _style.around(mse, std_error)
    look = _look(ax, style)
    _style.curve(ax, error.snr_db, mse, interval, label=label or "estimator", style=look)
    _style.lower_bound(ax, error.snr_db, crb, name="CRB", label=label, colour=look["color"])
    return _style.finish(ax, "snr_db", quantity)


def sweep(
    rows: Iterable[Mapping[str, Any]],
    x: str | None = None,
    *,
    ax: Axes | None = None,
    ebn0: bool = False,
    **style: Any,
) -> Axes:
    """Draws a sweep's answers, with a curve for each combination of the other swept parameters.

    Args:
        rows: The rows of `syncbound.sweep`, or its file as read by ``csv.DictReader`` or pandas. A
            row without an answer leaves a gap.
        x: The parameter along the horizontal axis. ``None`` takes ``snr_db`` or ``ebn0_db`` if it
            was swept, and otherwise the numeric parameter with the most values.
        ax: The axes to draw on. ``None`` makes a new figure.
        ebn0: Whether to draw the SNR, or the required SNR, as Eb/N0.
    """
    records = rows.to_dict("records") if hasattr(rows, "to_dict") else rows
    table = _table.Table(_listed("rows", records), arguments.flag("ebn0", ebn0))
    x = table.horizontal(x)
    ax = _axes(ax)
    if table.answer == "error_probability":
        ax.set_yscale("log")
    if SETTINGS[x].logarithmic and table.is_numeric(x):
        ax.set_xscale("log")
    curves = table.curves(x)
    for (labels, points), own in zip(curves.items(), _style.looks(ax, list(curves)), strict=True):
        xs = _style.positions(ax, [row.get(x) for row in points])
        look, label = _look(ax, own | normalize_kwargs(style, Line2D)), ", ".join(labels) or None
        _table.curve(ax, xs, points, table.answer, label, look)
    _style.declutter(_style.finish(ax, x, table.answer))
    if table.is_ofdm:
        ax.set_xlabel(in_ofdm_units(ax.get_xlabel()))
    return ax


def layout(link: Link, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draws where a link's pilots and data are: OFDM's resource grid, or a single carrier's burst.

    Time runs across and frequency up. The blocks, such as NR's hops, stand side by side. They are
    all alike, so of many blocks only the first are drawn.

    Args:
        link: The link.
        ax: The axes to draw on. ``None`` makes a new figure.
        **style: Keywords for the ``PolyCollection`` of the pilots, such as ``color``.

    >>> import syncbound as sb
    >>> layout(sb.Link.nr(prbs=2, symbols=4, bits=64)).get_xlabel()
    'OFDM symbol'
    """
    native(link)  # This refuses anything that is not a link.
    ax = _axes(ax)
    _layout.draw(ax, link, style)
    return ax


def bursts(
    found: Bursts, *, ax: Axes | None = None, symbol_rate: float | None = None, **style: Any
) -> Axes:
    """Draws the score over a recording's time, with the threshold and the bursts that were found.

    Args:
        found: A result of `syncbound.find_bursts`.
        ax: The axes to draw on. ``None`` makes a new figure.
        symbol_rate: The symbols per second, for a time in seconds. By default it is in symbols.
        **style: Keywords for the line of the score.

    >>> import syncbound as sb
    >>> noise = np.random.default_rng(0).normal(size=4000)
    >>> bursts(sb.find_bursts(noise, "0x1ACFFC1D", upsampling=4), symbol_rate=1200).get_xlabel()
    'Time (s)'
    """
    _check("found", found, Bursts, "find_bursts")
    if symbol_rate is not None and not 0 < arguments.real("symbol_rate", symbol_rate) < np.inf:
        raise ValueError(arguments.describe("symbol_rate", symbol_rate, "above 0, or None"))
    ax = _axes(ax)
    _bursts.draw(ax, found, symbol_rate, style)
    return ax


def _check(name: str, value: object, kind: type, function: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(arguments.describe(name, value, f"a result of syncbound.{function}"))


def _listed(name: str, values: Iterable[_Result]) -> list[_Result]:
    if not arguments.is_list(values):
        raise TypeError(arguments.describe(name, values, "a list"))
    entries = list(values)
    if not entries:
        raise ValueError(f"{name} is empty, but must have at least one entry")
    return entries


def _axes(ax: object) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # This picks a backend, which a given Axes does not need.

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(arguments.describe("ax", ax, "a Matplotlib Axes or None"))
    return ax


def _look(ax: Axes, style: dict[str, Any]) -> dict[str, Any]:
    return {**_style.next_look(ax), **normalize_kwargs(style, Line2D)}


def _field_with(values: list[Any], links: list[Link]) -> str | None:
    """The name of the one field in which the links have these values, if there is one."""
    wanted = [_style.short(value) for value in values]
    names = [
        name for name in FIELDS if [_style.short(getattr(link, name)) for link in links] == wanted
    ]
    return names[0] if len(names) == 1 else None
