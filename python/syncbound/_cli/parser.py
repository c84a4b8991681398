"""Defines the commands' flags and help. Values stay text here, and `flags` reads them."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .._api.bursts import FALSE_ALARM
from .._api.limits import VERSION
from .._api.ofdm import NR, OFDM
from .._api.questions import QUESTIONS
from .._io.recordings import FORMATS
from .._io.shorthands import FIELD_OF, LAYOUT_KEYS
from .._io.unit_text import is_unit
from .._io.units import SCALES
from .._schema.arguments import closest, suggestion
from .._schema.fields import LINK_DEFAULTS
from .._schema.settings import GRID_SETTINGS, SETTINGS
from .._schema.wording import index_ranges

# The question whose flags each command has.
QUESTION_OF = QUESTIONS | {"budget": QUESTIONS["snr"]}
_OFDM_ONLY = ("subcarriers", "cyclic_prefix", "delay_spread", "delay_profile", "scs")
# The settings of `find` that are read as for a link. Some have a meaning of their own there.
FIND_SETTINGS = {
    "pilots": "The pilots, as a sync word in hex or bits, as symbols, as @FILE, or as a count for "
    "the default sequence.",
    "pulse": "",
    "roll_off": "",
    "max_frequency_offset": "The largest carrier frequency offset to search, up to half the sample "
    "rate. For audio on a carrier, it must reach that carrier.",
    "false_alarm": "Noise alone gives the whole recording any find with at most this probability.",
    "blocklength": "The length of a burst. With it, a burst's own data are never taken for pilots.",
    "max_delay": "The search ends at this delay, or else with the recording.",
}
FIND_LAYOUT = ("pilot_positions", *LAYOUT_KEYS)
_METAVARS = {int: "N", str: "NAME"}  # For a row that has no metavar.
# The flags that take several words.
_SPACED = ("pilot_positions", "phase_noise", "delay_profile", "dmrs_symbols", "pilot_symbols")
_FORMS: dict[str, dict[str, Any]] = {
    **{name: {"nargs": "+", "action": "extend"} for name in ("snr_db", "ebn0_db", "bound")},
    **{name: {"nargs": "+"} for name in _SPACED},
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
    "find": (
        "the bursts in a recording",
        "capture.sigmf-meta --pilots 0x1ACFFC1D --pulse rrc --symbol-rate 1200 \\\n"
        "    --max-frequency-offset 400Hz",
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
  syncbound snr --target 1e-5 --bits 32B --prbs 8 --symbols 4 --scs 30kHz --delay-spread 100ns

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


def _add_setting(
    group: "argparse._ActionsContainer", name: str, default: object = None, meaning: str = ""
) -> None:
    setting = SETTINGS[name]
    sentences = [setting.explained(lambda choice: choice.replace("_", "-")), setting.shell_note]
    sentences = [meaning] if meaning else sentences
    if setting.quantity:
        sentences.append(f"Write it {setting.quantity.value[1]}.")
    if default is not None and default is not False:
        sentences.append(f"(default: {'yes' if default is True else default})")
    metavar = setting.metavar or _METAVARS.get(setting.kind, name.upper())
    form: dict[str, Any] = {"metavar": metavar, **_FORMS.get(name, {})}
    if setting.kind is bool:
        form = {"action": "store_true" if default is None else argparse.BooleanOptionalAction}
    text = " ".join(filter(None, sentences)).replace("%", "%%")  # argparse expands a single %.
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
        text = "Also compute the meta-converse, which no code beats."
        group.add_argument("--converse", action="store_true", help=text)
        text = (
            "Give the gap between the bound and a code's simulated curve, which is a CSV file or a "
            "log of AFF3CT or Sionna. FILE:ebn0,fer names the file's columns, and FILE:code=polar "
            "picks one of its curves."
        )
        group.add_argument("--compare", metavar="FILE", help=text)
        text = "Whether that curve's SNR counts the pilots' energy, as the bound's SNR does."
        group.add_argument("--compare-pilots", metavar="counted|excluded", help=text)
        parser.add_argument("--plot", metavar="FILE", help="Draw the curve (.png, .pdf or .svg).")
    if name == "budget":
        _add_setting(group, "remedies", True)
        parser.add_argument("--plot", metavar="FILE", help="Draw the steps (.png, .pdf or .svg).")
        parser.add_argument("--plot-ebn0", action="store_true", help="Draw the steps as Eb/N0.")
    text = "Draw the link's resource grid, or its burst (.png, .pdf or .svg)."
    parser.add_argument("--plot-layout", metavar="FILE", help=text)
    _add_link(parser, "code_rate" in question.aliases)


def _add_link(parser: _Parser, takes_code_rate: bool) -> None:
    group = parser.add_argument_group("the link")
    _add_setting(group, "awgn")
    ofdm = parser.add_argument_group("OFDM and 5G NR")
    for key in GRID_SETTINGS:
        default = {**OFDM.defaults, **NR.defaults}.get(key)
        _add_setting(ofdm, key, index_ranges(default) if isinstance(default, tuple) else default)
    for field, default in LINK_DEFAULTS.items():
        _add_setting(ofdm if field in _OFDM_ONLY else group, field, default)
        if field == "bits" and takes_code_rate:
            _add_setting(group, "code_rate")
        for shorthand in (name for name in FIELD_OF if FIELD_OF[name] == field):
            _add_setting(group, shorthand)
    for scale in SCALES:
        _add_setting(ofdm if scale in _OFDM_ONLY else group, scale)


def _add_find(parser: _Parser) -> None:
    parser.usage = "%(prog)s FILE --pilots PILOTS --symbol-rate RATE [flags]"
    group = parser.add_argument_group("the recording")
    group.add_argument("file", metavar="FILE", help="A SigMF, WAV, NumPy or raw file of samples.")
    text = f"One of {', '.join(FORMATS)}. By default it is the file's suffix."
    group.add_argument("--format", metavar="NAME", help=text)
    for name in ("sample_rate", "symbol_rate", "carrier"):
        _add_setting(group, name)
    text = "The samples per symbol, in place of one rate or both. It need not be whole."
    group.add_argument("--upsampling", metavar="RATIO", help=text)
    group = parser.add_argument_group("the burst")
    defaults = {name: LINK_DEFAULTS[name] for name in ("pulse", "roll_off", "pilot_positions")}
    defaults |= {"max_frequency_offset": 0, "false_alarm": FALSE_ALARM}
    for name in (*FIND_SETTINGS, *FIND_LAYOUT):
        _add_setting(group, name, defaults.get(name), FIND_SETTINGS.get(name, ""))
    text = "Draw the score over time, with the bursts (.png, .pdf or .svg)."
    parser.add_argument("--plot", metavar="FILE", help=text)


def _add_sweep(parser: _Parser) -> None:
    parser.epilog = f"{parser.epilog}{_SCENARIO}"
    add = parser.add_argument
    add("scenario", help="The TOML file that describes the sweep, as shown below.")
    text = "The CSV file to write or to resume. By default the rows are printed at the end."
    add("--output", metavar="FILE", help=text)
    text = "Draw the rows. By default FILE is the output's or the scenario's name, with .png."
    add("--plot", metavar="FILE", nargs="?", const="", help=text)
    add("--plot-x", metavar="NAME", help="The swept setting on the plot's horizontal axis.")
    add("--plot-ebn0", action="store_true", help="Draw the SNR, or the required SNR, as Eb/N0.")
    text = "Run on this Dask scheduler's workers. Each point gets --threads, by default 1."
    add("--scheduler", metavar="ADDRESS", help=text)


def _add_figure(parser: _Parser, listed: bool) -> None:
    if listed:
        from .._paper import NAMES as figures

        lines = "".join(f"  {name:<10}{text}\n" for name, text in figures.items())
        parser.epilog = f"names:\n{lines}  {'all':<10}3 to 8 and table2\n\n{parser.epilog}"
    add = parser.add_argument
    add("names", metavar="NAME", nargs="+", help="One or more of the names below.")
    add("--output", metavar="FOLDER", default=".", help="The folder to write into. (default: .)")
    add("--quick", action="store_true", help="Compute fewer points, with wider error bars.")
    _add_setting(parser, "seed", 0)


def _as_argparse_wants(word: str) -> str:
    """Takes --SNR_dB for --snr-db, and keeps -5:5:1 from looking like a flag."""
    if word.startswith("--"):
        name, equals, value = word.partition("=")
        return name.lower().replace("_", "-").replace("optimise", "optimize") + equals + value
    return f" {word}" if re.match(r"-([\d.]|inf|[ij]\b)", word, re.IGNORECASE) else word


def _with_units_joined(words: Sequence[str]) -> list[str]:
    """Joins a number and its unit, such as 40 us, which the shell has split into two words."""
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


def _refuse_unknown(parser: _Parser, command: str, unknown: Sequence[str]) -> None:
    for word in (word.partition("=")[0] for word in unknown if word.startswith("-")):
        known = dict.fromkeys(re.findall(r"--[a-z][a-z0-]*[a-z]|--s\b", parser.format_help()))
        close = next((name for name in known if name.startswith(word)), closest(word, known))
        hint = f": did you mean {close!r}?" if close else ""
        parser.error(f"{word} is not a flag of {command}{hint}")
    if unknown:
        parser.error(f"{unknown[0].strip()!r} belongs to no flag")


def _check_required(parser: _Parser, flags: argparse.Namespace) -> None:
    replacements = ("ebn0_db", "compare") if flags.command == "error" else ()
    for name in QUESTION_OF[flags.command].required:
        if all(getattr(flags, one) is None for one in (name, *replacements)):
            unless = ", unless --ebn0-db is given" if replacements else ""
            meaning = f"{SETTINGS[name].description} {SETTINGS[name].shell_note}".strip()
            parser.error(f"{_flag_name(name)} is required{unless}. {meaning}")


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    words = _with_units_joined([_as_argparse_wants(word) for word in arguments]) or ["--help"]
    top = _Parser(prog="syncbound", description=_ABOUT, epilog=_EPILOG)
    if not words[0].startswith("-"):
        words[0] = words[0].lower()
        if words[0] not in _COMMANDS:
            top.error(f"{words[0]!r} is not a command: {suggestion(words[0], _COMMANDS)}")
    top.add_argument("--version", action="version", version=f"syncbound {VERSION}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (text, example) in _COMMANDS.items():
        epilog = f"example:\n  syncbound {name} {example}"
        parser = commands.add_parser(name, help=text, description=f"Gives {text}.", epilog=epilog)
        if name == "figure":
            _add_figure(parser, listed=words[0] == name)
        elif name == "find":
            _add_find(parser)
        elif name == "sweep":
            _add_sweep(parser)
        else:
            _add_question(parser, name)
        if name != "figure":
            parser.add_argument("--json", action="store_true", help="Print the result as JSON.")
        _add_setting(parser, "threads")
        text = "Show a progress bar. By default there is one on a terminal."
        parser.add_argument("--progress", action=argparse.BooleanOptionalAction, help=text)
    flags, unknown = top.parse_known_args(words)
    _refuse_unknown(commands.choices[flags.command], flags.command, unknown)
    if flags.command in QUESTION_OF:
        _check_required(commands.choices[flags.command], flags)
    if flags.command == "find" and flags.pilots is None:
        commands.choices["find"].error(f"--pilots is required. {FIND_SETTINGS['pilots']}")
    return flags
