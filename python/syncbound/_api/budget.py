"""Where a link's SNR goes."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._schema import arguments
from .._schema.keywords import PilotChoice
from .._schema.settings import clean
from .._schema.wording import BOUNDS, table
from . import averages, behaviour
from . import synchronizer as _synchronizer
from .link import Link, fields_of, link_of, native
from .progress import Progress
from .results import Estimate, RequiredSnr
from .run import running
from .synchronizer import Synchronizer

_LINE_WIDTH = 90  # That of the table.
_MEANINGS = {
    "converse": "no code does better",
    "random_code": "a random code, with an ideal receiver",
    "pilots": "the pilots take their room and power",
    "gain": "the gains are estimated",
    "timing": "the delay is estimated",
    "frequency": "there is a frequency offset",
    "detection": "the packet must be detected",
}


def _decibels(value: float, error: float, sign: str = "") -> str:
    if not math.isfinite(value):
        return f"{value:{sign}}"
    return f"{value:{sign}.2f} ± {error and max(error, 0.01):.2f}"  # Only an exact one shows 0.


@dataclass(frozen=True, repr=False, eq=False, init=False)
class BudgetStep(RequiredSnr):
    """A step of a loss budget: the `RequiredSnr` of its own ``link``.

    Attributes:
        name: ``"converse"``, ``"random_code"``, ``"pilots"``, ``"gain"``, ``"timing"``,
            ``"frequency"`` or ``"detection"``.
        loss_db: ``snr_db`` over that of the step before. It is 0 for the first step, and where
            both are the same infinity.
        loss_std_error_db: Its standard error.
    """

    name: str
    loss_db: float
    loss_std_error_db: float

    # Callers pass `warning` last, and a dataclass would put the inherited field before its own.
    __match_args__ = (
        *RequiredSnr.__match_args__,
        "name",
        "loss_db",
        "loss_std_error_db",
        "warning",
    )

    def __init__(
        self,
        snr_db: float,
        std_error_db: float,
        converged: bool,
        link: Link,
        estimate: Estimate[float, int, bool],
        name: str,
        loss_db: float,
        loss_std_error_db: float,
        warning: str = "",
    ) -> None:
        super().__init__(snr_db, std_error_db, converged, link, estimate, warning=warning)
        vars(self).update(name=name, loss_db=loss_db, loss_std_error_db=loss_std_error_db)

    def _row(self) -> dict[str, Any]:
        names = "name snr_db ebn0_db std_error_db loss_db loss_std_error_db converged warning"
        return {name: getattr(self, name) for name in names.split()}

    def _line(self) -> str:
        return f"{self.name}, loss {self.loss_db:.2f} dB: {super()._line()}"


@dataclass(frozen=True, repr=False)
class LossBudget:
    """The SNR that meets a target, as one thing after another is made real. It prints as a table.

    Attributes:
        steps: Those that the link has. The last is the link itself.
        converged: Whether every step did.
        largest_loss: The name of the step after ``"random_code"`` that loses most. It is empty if
            none loses anything.
        remedy: What usually lowers that loss.
        target: The error probability that each step meets.
        link: The link, with the winning pilots if they were optimised.
    """

    steps: tuple[BudgetStep, ...]
    converged: bool
    largest_loss: str
    remedy: str
    target: float
    link: Link

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each step. Only this needs pandas."""
        return behaviour.table([step._row() for step in self.steps])

    def _cells(self, step: BudgetStep) -> dict[str, str]:
        reached = step.snr_db < math.inf
        has_loss = step is not self.steps[0] and (math.isfinite(step.snr_db) or step.loss_db)
        flag = "" if step.converged else "  NOT CONVERGED" if reached else "  ERROR FLOOR"
        return {
            "step": step.name,
            "Es/N0 dB": _decibels(step.snr_db, step.std_error_db),
            "Eb/N0 dB": f"{step.ebn0_db:.2f}",
            "loss dB": _decibels(step.loss_db, step.loss_std_error_db, "+") if has_loss else "",
            "": _MEANINGS[step.name] + flag,
        }

    def __repr__(self) -> str:
        bound = BOUNDS[self.steps[-1].estimate.bound]
        title = f"The SNR for a packet error probability of {self.target:g}, by the {bound}:"
        rows, lines = table([self._cells(step) for step in self.steps], left=("step", "")), []
        for step in self.steps:
            if step.snr_db == math.inf and (step.loss_db or step is self.steps[0]):
                lines.append(f"From {step.name} on, {step.warning}.")
            if step.name == self.largest_loss:
                size = f" ({step.loss_db:.2f} dB)" if math.isfinite(step.loss_db) else ""
                lines.append(f"The receiver's largest loss is {step.name}{size}.")
                lines.append(f"Try {self.remedy}.")
        return "\n".join([title, rows, *(textwrap.fill(line, _LINE_WIDTH) for line in lines)])


def _link_of_step(link: Link, step: _core.Link, optimized: bool) -> Link:
    """The fields that the core has made ideal, read back."""
    raw: Any = step
    numbers = "timing_std roll_off max_frequency_offset estimate_frequency pilot_boost_db"
    fields = {name: getattr(raw, name) for name in (*numbers.split(), "false_alarm")}
    fields |= {"sync": raw.sync.name, "pulse": raw.pulse.name}
    fields["pilot_positions"] = raw.pilot_places or raw.pilot_positions.name
    if optimized or not step.pilot_count:
        fields["pilots"] = step.pilot_count
    return link_of(fields_of(link) | fields)


def _step(link: Link, raw: _core.BudgetStep, bound: str) -> BudgetStep:
    own = "converse" if raw.name == "converse" else bound
    estimate = averages.estimate(np.array(raw.snr_db), [raw.estimate], link, own)
    found = (raw.snr_db, raw.std_error_db, raw.converged, link, estimate)
    return BudgetStep(*found, raw.name, raw.loss_db, raw.loss_std_error_db, raw.warning)


def loss_budget(
    link: Link,
    target: float,
    *,
    atol_db: float = 0.02,
    optimize_pilots: PilotChoice = False,
    bound: str = "rcus",
    s: float | None = None,
    method: str = "saddlepoint",
    max_samples: int = _core.MAX_SAMPLES,
    sampler: str = "auto",
    time_limit: float | None = None,
    synchronizer: Synchronizer | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> LossBudget:
    """Where a link's SNR goes: the SNR that meets ``target``, with one more thing real each step.

    The steps are the converse, a random code with an ideal receiver, the pilots' room and power,
    and the estimation of gains, timing and frequency, and detection. Those that the link does not
    have are left out, so the last is `required_snr` of the link itself. A loss depends on which
    steps came before it.

    The options are those of `required_snr`, and ``bound`` is ``"rcus"`` or ``"rcu"``. Pilots are
    optimised for the link itself, and the steps before keep that count.

    Warns:
        ConvergenceWarning: If a step missed ``atol_db``, or is ``inf``, under an error floor.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> [step.name for step in loss_budget(link, 1e-3, atol_db=0.1).steps]
    ['converse', 'random_code', 'pilots', 'gain', 'timing']
    """
    core_link = native(link)
    goal, tolerance = arguments.real("target", target), arguments.real("atol_db", atol_db)
    options, optimizes = averages.bound_options(
        seed=seed,
        max_samples=max_samples,
        sampler=sampler,
        time_limit=time_limit,
        bound=bound,
        s=s,
        method=method,
        optimize_pilots=optimize_pilots,
    )
    theirs = _synchronizer.unless_built_in(synchronizer)
    with _synchronizer.using(theirs, link, options), running(threads, progress) as run:
        raw = _core.loss_budget(core_link, goal, options, tolerance, run)
    steps = tuple(
        _step(_link_of_step(link, one.estimate.link, optimizes), one, clean("bound", bound))
        for one in raw.steps
    )
    for step in steps:
        if not step.converged:
            averages.warn(f"at the step {step.name}, {step.warning}", stacklevel=2)
    return LossBudget(steps, raw.converged, raw.largest_loss, raw.remedy, goal, steps[-1].link)
