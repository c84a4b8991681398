"""The loss budget: how much SNR the pilot overhead and each task of the receiver cost."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._schema.options import PilotChoice
from .._schema.wording import BOUNDS, table
from . import averages, behaviour, convergence
from .checks import clean
from .link import Link, as_changed_by_core, native
from .progress import Progress
from .results import Estimate, RequiredSnr
from .run import running
from .synchronizer import Synchronizer, unless_built_in, using

_LINE_WIDTH = 90  # The sentences under the table are about as wide as the table.
_MEANINGS = {
    "converse": "no code does better",
    "random_code": "a random code, with an ideal receiver",
    "pilots": "pilot overhead",
    "gain": "channel estimation",
    "timing": "timing estimation",
    "frequency": "carrier frequency offset",
    "drift": "frequency drift",
    "phase_noise": "oscillator phase noise",
    "detection": "packet detection",
}
_INFINITE_GAINS = {
    math.inf: "makes the target reachable",
    -math.inf: "makes the target unreachable",
}


def _decibels(value: float, error: float, sign: str = "") -> str:
    if not math.isfinite(value):
        return f"{value:{sign}}"
    shown_error = error and max(error, 0.01)  # Only an exact value shows an error of 0.
    return f"{value:{sign}.2f} ± {shown_error:.2f}"


@dataclass(frozen=True, repr=False, eq=False, init=False)
class BudgetStep(RequiredSnr):
    """A step of a loss budget: the `RequiredSnr` of its own ``link``.

    Attributes:
        name: ``"converse"``, ``"random_code"``, ``"pilots"``, ``"gain"``, ``"timing"``,
            ``"frequency"``, ``"drift"``, ``"phase_noise"`` or ``"detection"``.
        loss_db: ``snr_db`` minus the SNR of the previous step. It is 0 for the first step, and
            where both SNRs are the same infinity.
        loss_std_error_db: The standard error of ``loss_db``.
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
class Remedy:
    """A change to a link that a loss budget has tried.

    Its gain is rough, as it comes from short trial runs. To confirm the gain, call `required_snr`
    on ``link``.

    Attributes:
        change: The change in words, such as ``"tracking 'code'"`` or ``"2 antennas"``.
        link: The budget's link with that change.
        gain_db: The decrease in the required SNR. It is negative if the change makes the link
            worse, and infinite if only one of the two links can reach the target.
        std_error_db: The standard error of ``gain_db``. It may be ``inf``.
    """

    change: str
    link: Link
    gain_db: float
    std_error_db: float

    def _cells(self) -> dict[str, str]:
        gain = _decibels(self.gain_db, self.std_error_db, "+")
        return {"change": self.change, "gain dB": gain, "": _INFINITE_GAINS.get(self.gain_db, "")}

    def __repr__(self) -> str:
        return f"Remedy({self.change}, gain {self._cells()['gain dB']} dB)"


@dataclass(frozen=True, repr=False)
class LossBudget:
    """The SNR that meets a target as one impairment after another is added. It prints as a table.

    Attributes:
        steps: The steps that apply to the link. The last step is the link itself.
        converged: Whether every step converged.
        largest_loss: The name of the step after ``"random_code"`` with the largest loss. It is
            empty if no such step has a loss.
        remedy: What usually lowers that loss.
        target: The error probability that each step meets.
        link: The link, with the winning pilots if they were optimised.
        remedies: The changes that were tried, with their measured gains, best first.
    """

    steps: tuple[BudgetStep, ...]
    converged: bool
    largest_loss: str
    remedy: str
    target: float
    link: Link
    remedies: tuple[Remedy, ...] = ()

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each step. Only this method needs pandas."""
        return behaviour.data_frame([step._row() for step in self.steps])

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
                if not self.remedies:
                    lines.append(f"Try {self.remedy}.")
        parts = [title, rows, *(textwrap.fill(line, _LINE_WIDTH) for line in lines)]
        if self.remedies:
            parts.append("\nWhat each change would gain, as measured roughly, best first:")
            parts.append(table([remedy._cells() for remedy in self.remedies], left=("change", "")))
        return "\n".join(parts)


def _step(link: Link, raw: _core.BudgetStep, options: _core.BoundOptions) -> BudgetStep:
    link = as_changed_by_core(link, raw.estimate.link, options.optimize_pilots)
    bound = "converse" if raw.name == "converse" else options.bound.name
    estimate = averages.estimate(np.array(raw.snr_db), [raw.estimate], link, bound)
    required = (raw.snr_db, raw.std_error_db, raw.converged, link, estimate)
    return BudgetStep(*required, raw.name, raw.loss_db, raw.loss_std_error_db, raw.warning)


def _remedy(link: Link, raw: _core.Remedy) -> Remedy:
    return Remedy(raw.change, as_changed_by_core(link, raw.link), raw.gain_db, raw.std_error_db)


def loss_budget(
    link: Link,
    target: float,
    *,
    remedies: bool = True,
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
    """The SNR that meets ``target``, step by step from the converse to the link itself.

    The steps are the converse, a random code with an ideal receiver (perfect CSI and
    synchronization), the pilot overhead, channel estimation, timing estimation, the carrier
    frequency offset, its drift, phase noise, and packet detection. Steps that do not apply to the
    link are left out, so the last step is `required_snr` of the link itself. A step's loss depends
    on the steps before it. The ideal receiver sees the fading as it varies, so the cost of
    following the Doppler is part of channel estimation.

    With ``remedies``, the budget also tries each tracker, other layouts, counts and boosts of the
    pilots, and one more antenna, and measures roughly what each change gains.

    The other options are those of `required_snr`, and ``bound`` is ``"rcus"`` or ``"rcu"``.
    Pilots are optimised for the link itself, and the earlier steps keep that count.

    Warns:
        ConvergenceWarning: If a step missed ``atol_db``, or an error floor makes its SNR ``inf``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> [step.name for step in loss_budget(link, 1e-3, atol_db=0.1, remedies=False).steps]
    ['converse', 'random_code', 'pilots', 'gain', 'timing']
    """
    options = averages.core_options(locals())
    core_link, target, atol_db = native(link), clean("target", target), clean("atol_db", atol_db)
    remedies = clean("remedies", remedies)
    with using(unless_built_in(synchronizer), link, options), running(threads, progress) as run:
        raw = _core.loss_budget(core_link, target, options, atol_db, remedies, run)
    steps = tuple(_step(link, step, options) for step in raw.steps)
    for step in steps:
        if not step.converged:
            convergence.warn(f"at the step {step.name}, {step.warning}")
    link = steps[-1].link  # This link has the winning pilots, from which the remedies start.
    tried = tuple(_remedy(link, remedy) for remedy in raw.remedies)
    return LossBudget(steps, raw.converged, raw.largest_loss, raw.remedy, target, link, tried)
