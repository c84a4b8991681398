"""The commands' flags and help. Values stay text here; `_files.values` reads them."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import _core
from .._api.link import LINK_DEFAULTS
from .._api.questions import QUESTIONS
from .._io.units import SCALES, is_unit
from .._schema.arguments import closest, suggestion
from .._schema.settings import SETTINGS

# The question whose flags each command has.
QUESTION_OF = QUESTIONS | {"budget": QUESTIONS["snr"]}
_FORMS: dict[str, dict[str, Any]] = {
    **{name: {"nargs": "+", "action": "extend"} for name in ("snr_db", "ebn0_db", "bound")},
    "pilot_positions": {"nargs": "+"},
    "optimize_pilots": {"nargs": "*"},
}
_COMMANDS = {
    "error": ("the packet error probability at an SNR", "--snr-db 0:10:2 --sync per-block"),
    "snr": ("the SNR that meets a target error probability", "--target 1e-5 --optimize-pilots"),
    "bits": ("the largest payload that meets a target at an SNR", "--snr-db 8 --target 1e-5"),
    "budget": (
        "the loss budget: what pilots, estimation and detection each cost in SNR",
        "--target 1e-5 --pulse rrc --max-frequency-offset 0.002 --plot budget.png",
    ),
    "sweep": ("the answers for a grid of links", "scenario.toml --output results.csv --plot"),
    "figure": ("a figure or table of the paper, as PNG and CSV", "7 --output figures"),
}
_ABOUT = """\
Bounds the error probability of short pilot-assisted packets whose timing and
channel are estimated. SNR is Es/N0 per complex symbol and receive antenna."""
_EPILOG = """\
example:
  syncbound budget --target 1e-5 --pulse rrc --max-frequency-offset 0.002
  syncbound error --snr-db 8.45
  syncbound error --awgn --blocklength 128 --code-rate 1/2 --ebn0-db 1:4:0.5

'syncbound COMMAND --help' lists a command's flags. Exit status: 0, 1 for an
unconverged answer or an unreachable target, 2 for bad input."""
_SCENARIO = """

a scenario file:
  question = "snr"    # "error", "snr" or "bits"; its options follow
  target = 1e-5
  [link]
  pilots = 7
  [sweep]
  blocks = [2, 4, 8]
  sync = ["joint", "per_block"]"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **settings)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


def _flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def _add_setting(group: "argparse._ActionsContainer", name: str, default: object = None) -> None:
    setting = SETTINGS[name]
    text = setting.help
    if setting.choices:
        text += ": " + ", ".join(setting.choices.__members__).replace("_", "-")
    if name == "bound":
        text += "; several, or all, stand side by side; a budget takes rcus or rcu"
    if setting.quantity:
        text += f"; {setting.quantity.value[1]}"
    if default is not None and default is not False:
        text += f" (default: {'yes' if default is True else default})"
    form: dict[str, Any] = {"metavar": setting.metavar, **_FORMS.get(name, {})}
    if setting.kind is bool:
        form = {"action": "store_true" if default is None else argparse.BooleanOptionalAction}
    group.add_argument(_flag_name(name), help=text, **form)


def _add_question(parser: _Parser, name: str) -> None:
    question = QUESTION_OF[name]
    needed = " ".join(f"{_flag_name(one)} {SETTINGS[one].metavar}" for one in question.required)
    parser.usage = f"%(prog)s {needed} [flags]"
    group = parser.add_argument_group("the question")
    for option in question.options:
        _add_setting(group, option, question.defaults.get(option))
        if option == "snr_db" and "ebn0_db" in question.aliases:
            _add_setting(group, "ebn0_db")
    if name == "error":
        text = "also the meta-converse, which no code beats"
        group.add_argument("--converse", action="store_true", help=text)
        text = (
            "a code's simulated curve, as CSV or a log of AFF3CT or Sionna: gives its gap to the "
            "bound; FILE:ebn0,fer names its columns, and FILE:code=polar picks one of its curves"
        )
        group.add_argument("--compare", metavar="FILE", help=text)
        text = "whether that curve's SNR has the pilots' energy counted, as ours has, or excluded"
        group.add_argument("--compare-pilots", metavar="counted|excluded", help=text)
        parser.add_argument("--plot", metavar="FILE", help="draw the curve (.png, .pdf or .svg)")
    if name == "budget":
        parser.add_argument("--plot", metavar="FILE", help="draw a waterfall (.png, .pdf or .svg)")
        parser.add_argument("--plot-ebn0", action="store_true", help="draw it as Eb/N0")
    group = parser.add_argument_group("the link")
    _add_setting(group, "awgn")
    for field, default in LINK_DEFAULTS.items():
        _add_setting(group, field, default)
        if field == "bits" and "code_rate" in question.aliases:
            _add_setting(group, "code_rate")
    for scale in SCALES:
        _add_setting(group, scale)


def _add_sweep(parser: _Parser) -> None:
    parser.epilog = f"{parser.epilog}{_SCENARIO}"
    add = parser.add_argument
    add("scenario", help="a TOML file, as below")
    text = "the CSV to write, or to resume (default: print the rows at the end)"
    add("--output", metavar="FILE", help=text)
    text = "draw the rows (default FILE: the output's or the scenario's name, with .png)"
    add("--plot", metavar="FILE", nargs="?", const="", help=text)
    add("--plot-x", metavar="NAME", help="the swept setting for the plot's horizontal axis")
    add("--plot-ebn0", action="store_true", help="draw the SNR, or the required SNR, as Eb/N0")
    text = "run on this Dask scheduler's workers, with --threads (default: 1) for each point"
    add("--scheduler", metavar="ADDRESS", help=text)


def _add_figure(parser: _Parser, listed: bool) -> None:
    if listed:
        from .._paper import NAMES as figures

        lines = "".join(f"  {name:<10}{text}\n" for name, text in figures.items())
        parser.epilog = f"names:\n{lines}  {'all':<10}3 to 8 and table2\n\n{parser.epilog}"
    add = parser.add_argument
    add("names", metavar="NAME", nargs="+", help="one or more of the names below")
    add("--output", metavar="FOLDER", default=".", help="where to write (default: here)")
    add("--quick", action="store_true", help="fewer points and wider error bars")
    _add_setting(parser, "seed", 0)


def _as_argparse_wants(word: str) -> str:
    """Takes --SNR_dB for --snr-db, and keeps -5:5:1 from looking like a flag."""
    if word.startswith("--"):
        name, equals, value = word.partition("=")
        return name.lower().replace("_", "-").replace("optimise", "optimize") + equals + value
    return f" {word}" if re.match(r"-([\d.]|inf|[ij]\b)", word, re.IGNORECASE) else word


def _with_units_joined(words: Sequence[str]) -> list[str]:
    """The shell makes two words of 40 us."""
    joined: list[str] = []
    name = ""
    for word in words:
        measured = name in SETTINGS and SETTINGS[name].quantity
        if word.startswith("--"):
            name = word[2:].partition("=")[0].replace("-", "_")
        elif measured and joined[-1][-1:].isdigit() and is_unit(word):
            word = f"{joined.pop()} {word}"
        joined.append(word)
    return joined


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    words = _with_units_joined([_as_argparse_wants(word) for word in arguments]) or ["--help"]
    top = _Parser(prog="syncbound", description=_ABOUT, epilog=_EPILOG)
    if not words[0].startswith("-"):
        words[0] = words[0].lower()
        if words[0] not in _COMMANDS:
            top.error(f"{words[0]!r} is not a command: {suggestion(words[0], _COMMANDS)}")
    top.add_argument("--version", action="version", version=f"syncbound {_core.version()}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (text, example) in _COMMANDS.items():
        epilog = f"example:\n  syncbound {name} {example}"
        parser = commands.add_parser(name, help=text, description=f"Gives {text}.", epilog=epilog)
        if name == "figure":
            _add_figure(parser, listed=words[0] == name)
        elif name == "sweep":
            _add_sweep(parser)
        else:
            _add_question(parser, name)
        if name != "figure":
            parser.add_argument("--json", action="store_true", help="print the result as JSON")
        _add_setting(parser, "threads")
        text = "show a progress bar (default: on a terminal)"
        parser.add_argument("--progress", action=argparse.BooleanOptionalAction, help=text)
    flags, unknown = top.parse_known_args(words)
    parser = commands.choices[flags.command]
    for word in (word.partition("=")[0] for word in unknown if word.startswith("-")):
        known = dict.fromkeys(re.findall(r"--[a-z][a-z0-]*[a-z]|--s\b", parser.format_help()))
        close = next((name for name in known if name.startswith(word)), closest(word, known))
        hint = f": did you mean {close!r}?" if close else ""
        parser.error(f"{word} is not a flag of {flags.command}{hint}")
    if unknown:
        parser.error(f"{unknown[0].strip()!r} belongs to no flag")
    for name in QUESTION_OF[flags.command].required if flags.command in QUESTION_OF else ():
        others = ("ebn0_db", "compare") if flags.command == "error" else ()
        if all(getattr(flags, one) is None for one in (name, *others)):
            unless = ", unless --ebn0-db is given" if others else ""
            parser.error(f"{_flag_name(name)} is required{unless}: {SETTINGS[name].help}")
    return flags
