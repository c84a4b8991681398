"""Checks a question and its grid, and makes the points to compute, each with its key."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .._api.aliases import ALIASES, derived, refuse_both, resolved
from .._api.checks import clean
from .._api.link import Link, link_of, prefix_warning
from .._api.questions import Question
from .._io.setting_values import checked
from .._schema import input_warnings, no_effect
from .._schema.arguments import describe, is_list, suggestion
from .._schema.fields import FIELDS, LINK_DEFAULTS
from .._schema.settings import meant_for_others
from . import keys
from .answers import RESULT_COLUMNS, check_options
from .cells import cell, refused_cell
from .derived_fields import Derivation, derivations

MOST_POINTS = 1_000_000
MOST_FILE_BYTES = 2**30
_ANSWER_BYTES = 600  # A generous size for a row's results and message.


class Value(NamedTuple):
    """One value of a field or an option. A `problem` makes every point with this value invalid."""

    value: Any
    cell: str
    problem: str = ""


class Point(NamedTuple):
    """One combination of the grid's values.

    Attributes:
        asked: The link's fields and the question's options, as the point's row shows them.
        cells: The same values as text.
        problem: Why the point is invalid. It is empty for a valid point.
        aliases: The values of the aliases that were given, and the columns of a layout or a mask.
        unused: The defaults of the options that are meant for the sweep's other bounds.
    """

    asked: dict[str, Any]
    cells: tuple[str, ...]
    problem: str
    key: str
    aliases: dict[str, Any]
    unused: dict[str, Any]

    @property
    def computed(self) -> dict[str, Any]:
        """The settings that the point is computed with."""
        return self.asked | self.unused


def _swept(name: str, value: object) -> Value:
    try:
        cleaned = checked(name, value)
    except (ValueError, TypeError) as error:
        text = refused_cell(value)
        return Value(value if isinstance(value, int | float | str) else text, text, str(error))
    return Value(cleaned, cell(cleaned))


def _listed(name: str, values: Any) -> list[Any]:
    if not is_list(values):
        raise TypeError(describe(f"the grid's {name}", values, "a list of values"))
    listed = list(itertools.islice(values, MOST_POINTS + 1))
    if not 0 < len(listed) <= MOST_POINTS:
        allowed = f"a list of 1 to {MOST_POINTS} values"
        raise ValueError(describe(f"the grid's {name}", values, allowed))
    return listed


def check_size(lengths: Iterable[int]) -> None:
    if (size := math.prod(lengths)) > MOST_POINTS:
        raise ValueError(f"the grid has {size} points or more, but may have {MOST_POINTS}")


def _lists(grid: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    lists = {}
    for name, values in grid.items():
        lists[name] = _listed(name, values)
        check_size(map(len, lists.values()))  # A grid that is too large is not read to its end.
    return lists


class Study:
    """The points of a sweep.

    `link` may lack fields, which then have their defaults. In a scenario's study, `link` and `grid`
    may also have masks for the phase noise. They may have the `shorthands` too, which are the keys
    of a pilot layout or of a resource grid.

    Attributes:
        names: The link's fields, then the question's options.
        sources: The types of the columns of the aliases, given or not, and of what is derived.
        results: The type of each result column. The `sources` come first.
        added: For the names that an earlier release's file may lack, the cells of their defaults.
        fixed: The settings that all points share.
        axes: The swept settings, in the grid's order. An alias may be among them.
        fixed_aliases: The aliases and the shorthands that all points share. What an alias
            replaces is not `fixed`.
    """

    def __init__(
        self,
        question: Question,
        link: Mapping[str, Any],
        options: Mapping[str, Any],
        grid: Mapping[str, Iterable[Any]],
        shorthands: Collection[str] = (),
    ) -> None:
        self._shorthands = shorthands
        self.question = question
        self.names = (*FIELDS, *question.options)
        defaults = LINK_DEFAULTS | question.defaults
        added = keys.added_settings(question.name, self.names)
        self.added = {name: cell(clean(name, defaults[name])) for name in added}
        self._check_names(options, grid)
        lists = _lists(grid)
        self.size = math.prod(map(len, lists.values()))
        derived_fields = derivations(link, lists)
        self.sources: dict[str, type] = dict.fromkeys(question.aliases, float)
        for derivation in derived_fields:
            self.sources |= derivation.columns
        self.results = self.sources | RESULT_COLUMNS[question.name]
        self._counts_pilots = any(one.fields == ("pilots",) for one in derived_fields)
        self._aliases = [one for one in question.aliases if one in options or one in grid]
        varied = {*grid, *(ALIASES[alias] for alias in self._aliases)}
        given = {**defaults, **link, **options}
        fixed = {name: checked(name, value) for name, value in given.items() if name not in varied}
        self._per_point: list[Derivation] = []
        for derivation in derived_fields:
            if varied.isdisjoint(derivation.inputs):
                fixed |= derivation.derive(fixed)
            else:
                varied.update(derivation.fields)
                self._per_point.append(derivation)
        self._given = {name: Value(value, cell(value)) for name, value in fixed.items()}
        # A stored row was not cut short, so it does not depend on a time limit that all points
        # share. Its cell is left empty, and the sweep can be resumed with another limit.
        self._shared_limit = {name: fixed[name] for name in fixed.keys() & {"time_limit"}}
        self._given |= dict.fromkeys(self._shared_limit, Value(None, cell(None)))
        self.fixed = {name: self._given[name] for name in self.names if name not in varied}
        self.fixed_aliases = {
            name: self._given[name] for name in (*self._aliases, *self._shorthands) if name in fixed
        }
        self.axes = self._checked_axes(lists)
        # Each bound is computed, and so checked, without the options meant for the other bounds.
        named = self.axes.get("bound") or [self.fixed["bound"]]
        bounds = dict.fromkeys(one.value for one in named if not one.problem)
        self._unused = {
            bound: {name: defaults[name] for name in meant_for_others(bound, bounds)}
            for bound in bounds
        }
        shared = {name: fixed[name] for name in question.options if name in fixed}
        for bound, unused in self._unused.items():
            check_options(question, shared | unused | {"bound": bound})

    def _check_names(self, options: Mapping[str, Any], grid: object) -> None:
        function = self.question.function.__name__
        if not isinstance(grid, Mapping):
            raise TypeError(describe("grid", grid, "a dict of lists, such as {'blocks': [2, 4]}"))
        aliases = self.question.aliases
        for name in grid:
            if name not in (*self.names, *aliases, *self._shorthands):
                hint = suggestion(str(name), (*self.names, *aliases, *self._shorthands))
                raise ValueError(f"a sweep of {function} cannot vary {name!r}: {hint}")
        for name, value in options.items():
            if name in FIELDS:
                raise TypeError(f"{name} is a field of the link: set it there, or in the grid")
            if name not in (*self.question.options, *aliases):
                hint = suggestion(name, (*self.question.options, *aliases))
                raise TypeError(f"{function} has no option {name!r}: {hint}")
            if name in grid:
                raise ValueError(f"{name} is both swept and fixed: keep one of the two")
            if name != "optimize_pilots" and is_list(value):
                raise TypeError(describe(name, value, "one value; a list belongs in the grid"))
        given = {*options, *grid}
        for alias in given & ALIASES.keys():
            if ALIASES[alias] in given:
                raise refuse_both(alias)
            given.add(ALIASES[alias])
        for name in self.question.required:
            if name not in given:
                raise TypeError(f"{function} needs {name}, either fixed or swept")

    def _checked_axes(self, lists: Mapping[str, list[Any]]) -> dict[str, list[Value]]:
        """Checks each swept value, and stops as soon as the rows would be too large for a file."""
        axes: dict[str, list[Value]] = {name: [] for name in lists}
        file_bytes = self.size * (_ANSWER_BYTES + sum(len(one.cell) for one in self.fixed.values()))
        for name, values in lists.items():
            for value in values:
                axes[name].append(swept := _swept(name, value))
                file_bytes += len(swept.cell) * (self.size // len(values))
                if file_bytes > MOST_FILE_BYTES:
                    raise ValueError(
                        f"the {self.size} rows would take over {MOST_FILE_BYTES >> 30} GiB, as "
                        "each holds its pilots and constellation: split the grid"
                    )
        return axes

    def _derive(self, settings: dict[str, Value]) -> tuple[str, dict[str, str]]:
        """Sets the derived fields. It returns the first problem, and the failed fields' inputs."""
        problem = ""
        failed: dict[str, str] = {}
        for fields, inputs, derive, _ in self._per_point:
            try:
                found = derive({name: settings[name].value for name in inputs})
            except (ValueError, TypeError) as error:
                found, problem = dict.fromkeys(fields), problem or str(error)
                # An added setting counts for a key only where it is not at its default.
                cells = {name: settings[name].cell for name in inputs}
                told = (text for name, text in cells.items() if text != self.added.get(name))
                failed |= dict.fromkeys(fields, "as " + " ".join(told))
            settings.update({name: Value(value, cell(value)) for name, value in found.items()})
        return problem, failed

    def _resolve(self, settings: dict[str, Value], problem: str) -> str:
        """Sets the values that the aliases replace, and returns the point's problem, if any."""
        for alias in self._aliases:
            name = ALIASES[alias]
            try:
                if not problem:
                    value = resolved(alias, {key: one.value for key, one in settings.items()})
                    settings[name] = Value(value, cell(value))
                    continue
            except (ValueError, TypeError) as error:
                problem = str(error)
            settings[name] = Value(None, "")
        return problem

    def __iter__(self) -> Iterator[Point]:
        for combination in itertools.product(*self.axes.values()):
            settings = self._given | dict(zip(self.axes, combination, strict=True))
            problem = next((setting.problem for setting in combination if setting.problem), "")
            derivation_problem, unresolved = self._derive(settings)
            problem = self._resolve(settings, problem or derivation_problem)
            cells = {name: settings[name].cell for name in self.names}
            values = {name: settings[name].value for name in self.names} | self._shared_limit
            # An invalid point has nothing but its aliases to tell it from its neighbours.
            unresolved |= {
                ALIASES[one]: f"as {settings[one].cell}" for one in self._aliases if problem
            }
            key = keys.key(
                self.question.name, cells | unresolved, self.added, refused=bool(problem)
            )
            aliases = {name: settings[name].value for name in self.sources if name in settings}
            unused = self._unused.get(values["bound"], {})
            yield Point(values, tuple(cells.values()), problem, key, aliases, unused)

    def row(self, point: Point, answer: Mapping[str, Any]) -> dict[str, Any]:
        """The point's row in the columns' order. It has every alias, even for a stored answer."""
        aliases = derived(self.question.aliases, point.asked) | point.aliases
        return {**point.asked, **dict.fromkeys(self.results), **answer, **aliases}

    def warn_of_no_effect(self, fixed: Iterable[str] = ()) -> None:
        """Warns of the swept fields, and of these fixed fields, that have an effect at no point."""
        names = [name for name in FIELDS if name in self.axes or name in fixed]
        if self._counts_pilots and "pilot_positions" in names:  # The count always has an effect.
            names.remove("pilot_positions")
        no_effect.warn((point.asked for point in self if not point.problem), names)

    def combinations(self, names: Collection[str]) -> Iterator[tuple[dict[str, Any], str]]:
        """The settings for each combination of the named axes, and the first derivation's problem.

        The other axes stay at their first values.
        """
        axes = [axis if name in names else axis[:1] for name, axis in self.axes.items()]
        for combination in itertools.product(*axes):
            settings = self._given | dict(zip(self.axes, combination, strict=True))
            problem = self._derive(settings)[0]
            yield {name: one.value for name, one in settings.items()}, problem

    def _links(self) -> Iterator[Link | str]:
        """Each link of the grid, or why it is invalid."""
        for values, problem in self.combinations((*FIELDS, *self._shorthands, "code_rate")):
            try:
                if "code_rate" in values and not problem:
                    if "optimize_pilots" in self.axes:  # Each of its values has its own rows.
                        values["optimize_pilots"] = False
                    values["bits"] = resolved("code_rate", values)
                yield problem or link_of(values)
            except (ValueError, TypeError) as error:
                yield str(error)

    def check_some_link_is_valid(self) -> None:
        """A scenario's fixed fields are not a `Link` yet, so they may make every point invalid."""
        first = ""
        for link in self._links():
            if isinstance(link, Link):
                return
            first = first or link
        raise ValueError(f"no point has a valid link: {first}")

    def warn_of_short_prefix(self, known: str = "") -> None:
        """Warns once of the links whose cyclic prefix is too short, unless that is `known`."""
        if "subcarriers" in self.fixed and self.fixed["subcarriers"].value is None:
            return
        warnings = [prefix_warning(link) for link in self._links() if isinstance(link, Link)]
        if short := [text for text in warnings if text not in ("", known)]:
            input_warnings.warn(f"at {len(short)} of {len(warnings)} links, the first: {short[0]}")
