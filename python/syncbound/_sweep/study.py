"""A question and its grid, checked: the points to compute, and what identifies each."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .._api.aliases import ALIASES, derived, refuse_both, resolved
from .._api.link import FIELDS, LINK_DEFAULTS, link_of
from .._api.questions import Question, check_options
from .._schema import no_effect
from .._schema.arguments import describe, is_list, suggestion
from .._schema.settings import clean, meant_for_others
from . import keys
from .cells import cell, refused_cell

MOST_POINTS = 1_000_000
MOST_FILE_BYTES = 2**30
# A row's results and message, generously.
_FOUND_BYTES = 600


class Setting(NamedTuple):
    """One value of a field or an option. `problem` makes the points that have it invalid."""

    value: Any
    cell: str
    problem: str = ""


class Point(NamedTuple):
    asked: dict[str, Any]
    cells: tuple[str, ...]
    problem: str
    key: str
    aliases: dict[str, Any]  # Those that were given.
    unused: dict[str, Any]  # The defaults of the options that are for the other bounds.

    @property
    def computed(self) -> dict[str, Any]:
        return self.asked | self.unused


def _swept(name: str, value: object) -> Setting:
    try:
        cleaned = clean(name, value)
    except (ValueError, TypeError) as error:
        text = refused_cell(value)
        return Setting(value if isinstance(value, int | float | str) else text, text, str(error))
    return Setting(cleaned, cell(cleaned))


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


class Study:
    """The points of a sweep.

    Attributes:
        names: The link's fields, then the question's options.
        later: The cells, at their defaults, of the names that an earlier release's file may lack.
        fixed: The settings that all points share.
        axes: The swept ones, in the grid's order. An alias may be among them.
        fixed_aliases: Aliases that all points share. What an alias stands for is not `fixed`.
    """

    def __init__(
        self,
        question: Question,
        link: Mapping[str, Any],
        options: Mapping[str, Any],
        grid: Mapping[str, Iterable[Any]],
    ) -> None:
        self.question = question
        self.names = (*FIELDS, *question.options)
        defaults = LINK_DEFAULTS | question.defaults
        later = keys.later_settings(question.name, self.names)
        self.later = {name: cell(clean(name, defaults[name])) for name in later}
        self._check_names(options, grid)
        lists: dict[str, list[Any]] = {}
        for name, values in grid.items():
            lists[name] = _listed(name, values)
            check_size(map(len, lists.values()))
        self.size = math.prod(map(len, lists.values()))
        self._aliases = [one for one in question.aliases if one in options or one in grid]
        varied = {*grid, *(ALIASES[alias] for alias in self._aliases)}
        given = {**link, **question.defaults, **options}
        fixed = {name: clean(name, value) for name, value in given.items() if name not in varied}
        self.fixed = {name: Setting(value, cell(value)) for name, value in fixed.items()}
        # A row that is stored does not depend on a limit that all points share, so a sweep can be
        # resumed with another.
        self._shared_limit = {name: fixed[name] for name in fixed.keys() & {"time_limit"}}
        self.fixed |= dict.fromkeys(self._shared_limit, Setting(None, cell(None)))
        self.fixed_aliases = {one: self.fixed.pop(one) for one in self._aliases if one in fixed}
        self.axes: dict[str, list[Setting]] = {name: [] for name in lists}
        self._bytes = 0
        self._reserve(_FOUND_BYTES + sum(len(one.cell) for one in self.fixed.values()), self.size)
        for name, values in lists.items():
            for value in values:
                self.axes[name].append(setting := _swept(name, value))
                self._reserve(len(setting.cell), self.size // len(values))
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
            if name not in (*self.names, *aliases):
                hint = suggestion(str(name), (*self.names, *aliases))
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

    def _reserve(self, length: int, rows: int) -> None:
        self._bytes += length * rows
        if self._bytes > MOST_FILE_BYTES:
            raise ValueError(
                f"the {self.size} rows would take over {MOST_FILE_BYTES >> 30} GiB, as each holds "
                "its pilots and constellation: split the grid"
            )

    def _resolve(self, settings: dict[str, Setting], problem: str) -> str:
        """Sets what the aliases stand for. Returns the point's problem, which may be a new one."""
        for alias in self._aliases:
            name = ALIASES[alias]
            try:
                if not problem:
                    value = resolved(alias, {key: one.value for key, one in settings.items()})
                    settings[name] = Setting(value, cell(value))
                    continue
            except (ValueError, TypeError) as error:
                problem = str(error)
            settings[name] = Setting(None, "")
        return problem

    def __iter__(self) -> Iterator[Point]:
        for combination in itertools.product(*self.axes.values()):
            settings = self.fixed | self.fixed_aliases
            settings.update(zip(self.axes, combination, strict=True))
            problem = next((setting.problem for setting in combination if setting.problem), "")
            problem = self._resolve(settings, problem)
            cells = {name: settings[name].cell for name in self.names}
            asked = {name: settings[name].value for name in self.names} | self._shared_limit
            # An invalid point has nothing but its aliases to tell it from its neighbours.
            unresolved = {
                ALIASES[one]: f"as {settings[one].cell}" for one in self._aliases if problem
            }
            key = keys.key(
                self.question.name, cells | unresolved, self.later, refused=bool(problem)
            )
            aliases = {alias: settings[alias].value for alias in self._aliases}
            unused = self._unused.get(asked["bound"], {})
            yield Point(asked, tuple(cells.values()), problem, key, aliases, unused)

    def row(self, point: Point, found: Mapping[str, Any]) -> dict[str, Any]:
        """In the columns' order, and with every alias, whatever release found the results."""
        aliases = derived(self.question.aliases, point.asked) | point.aliases
        return {**point.asked, **dict.fromkeys(self.question.results), **found, **aliases}

    def warn_of_no_effect(self, fixed: Iterable[str] = ()) -> None:
        """Of the swept fields, and these fixed ones, that have an effect at no point."""
        names = [name for name in FIELDS if name in self.axes or name in fixed]
        no_effect.warn((point.asked for point in self if not point.problem), names)

    def check_some_link_is_valid(self) -> None:
        """A scenario's fixed fields are not a `Link` yet, and may spoil every point."""
        names = (*FIELDS, "code_rate")
        axes = {name: axis for name, axis in self.axes.items() if name in names}
        fixed = {name: one.value for name, one in (self.fixed | self.fixed_aliases).items()}
        first = None
        for combination in itertools.product(*axes.values()):
            values = fixed | {n: one.value for n, one in zip(axes, combination, strict=True)}
            try:
                if "code_rate" in values:
                    values["bits"] = resolved("code_rate", values)
                link_of(values)
            except (ValueError, TypeError) as error:
                first = first or error
            else:
                return
        raise ValueError(f"no point has a valid link: {first}")
