"""Runs the pages of the manual, either for test_docs.py or to renew their pictures and output.

    python tests/manual.py [PAGE ...]

A page's blocks run in order, in one empty folder, unless ``<!-- not run -->`` comes before them:

- The Python blocks run as one script. A ``print`` whose comment starts with "about" must print that
  number. A ``text`` block right after a Python block shows some of the lines that are printed.
- A TOML block is saved if it starts with a comment that names its file.
- The ``syncbound`` commands in ``sh`` and ``console`` blocks are run. A ``console`` block also
  shows some of the lines that each command prints.
"""

import contextlib
import io
import math
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

from syncbound._cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
GIVEN_FILES = ROOT / "tests/data/curves"
PICTURES = ROOT / "docs/figures"

_BLOCK = re.compile(
    r"(<!-- not run -->\s*)?^ *```(\w+)\n(.*?)^ *```(?=(?:\s*```text\n(.*?)^```)?)",
    re.MULTILINE | re.DOTALL,
)
_REAL = r"[-+]?\d(?:[\d.]|,(?=\d{3}))*(?<!\.)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"(?<![\w/])\(?({_REAL})(?: ± ({_REAL}))?(?:\)e([-+]?\d+))?")
# A seeded number moves within its error bar when the sampler changes. A number that is shown with
# no error bar gets a relative tolerance, or an absolute tolerance if it is in dB or per cent.
_RELATIVE, _DECIBELS, _PER_CENT = 0.2, 0.25, 10


class Block(NamedTuple):
    language: str
    text: str
    line: int
    shown: list[str]


class Command(NamedTuple):
    words: list[str]
    shown: list[str]


def blocks(page):
    return [
        Block(
            found[2],
            textwrap.dedent(found[3]),
            page.count("\n", 0, found.start(3)),
            (found[4] or "").splitlines(),
        )
        for found in _BLOCK.finditer(page)
        if not found[1]
    ]


def commands(block):
    """Returns the block's syncbound commands, each with the lines of output that the page shows."""
    found = []
    for line in block.text.replace("\\\n", " ").splitlines():
        if block.language == "sh" or (block.language == "console" and line.startswith("$ ")):
            found.append(Command(shlex.split(line.removeprefix("$ "), comments=True), []))
        elif found and line.strip() not in ("", "..."):
            found[-1].shown.append(line)
    return [Command(words[1:], shown) for words, shown in found if words[:1] == ["syncbound"]]


def _numbers(text):
    """Yields each number in the text with its standard error, which may be `None`."""
    for value, error, exponent in _NUMBER.findall(text):
        scale = 10.0 ** int(exponent or 0)
        yield float(value.replace(",", "")) * scale, float(error) * scale if error else None


def _wording(line):
    return _NUMBER.sub("#", line).split()


def _near(value, wanted, slack):
    return abs(value - wanted) <= slack or math.isclose(value, wanted, rel_tol=_RELATIVE)


def agrees(shown, printed):
    """Tells whether two lines have the same words, and the same numbers within their error bars."""
    if _wording(shown) != _wording(printed):
        return False
    texts = [found[0] + shown[found.end() :][:1] for found in _NUMBER.finditer(shown)]
    for text, (wanted, bar), (value, error) in zip(
        texts, _numbers(shown), _numbers(printed), strict=True
    ):
        in_decibels = re.fullmatch(r"[-+]?\d+\.\d\d(?!\d).*", text)
        if bar is not None:
            close = abs(value - wanted) <= 4 * math.hypot(bar, error or 0) + 0.01 * abs(wanted)
            close = close or (in_decibels and abs(value - wanted) <= 0.02)
        else:
            close = _near(
                value, wanted, _PER_CENT if "%" in text else _DECIBELS * bool(in_decibels)
            )
        if not close:
            return False
    return True


def counterparts(shown, printed):
    """Returns for each shown line the next printed line that has the same words, or `None`."""
    rest = iter(printed.splitlines())
    return [next((one for one in rest if _wording(one) == _wording(line)), None) for line in shown]


def run_command(command):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main(command.words)
    # A sweep ends with status 1 if a point is under an error floor, which a page may show.
    only_floors = re.search(r"\(\d+ ok, \d+ unreachable\)", printed.getvalue())
    assert status == 0 or only_floors, f"syncbound {shlex.join(command.words)} ended with {status}"
    return printed.getvalue()


def _holds(claim, printed):
    wanted = float(claim[1].replace(",", ""))
    if claim[2]:
        return any(abs(value - wanted) <= _DECIBELS for value, _ in _numbers(printed))
    return any(_near(value, wanted, 0) for value, _ in _numbers(printed))


def _compared(shown, printed):
    for line, found in zip(shown, counterparts(shown, printed), strict=True):
        yield line, found, found is not None and agrees(line, found)


def run_page(page, adapt=lambda text: text):
    """Yields each line that the page shows, the line that was printed, and whether they agree.

    The page runs in the current folder. `adapt` may change a TOML file before it is saved.
    """
    shutil.copytree(GIVEN_FILES, ".", dirs_exist_ok=True)
    lines, output, broken = page.split("\n"), [], []

    def checked_print(*values, **options):
        print(*values, **options, file=(printed := io.StringIO()))
        output.append(printed.getvalue())
        line = lines[sys._getframe(1).f_lineno - 1]
        claim = re.search(rf"# about ({_REAL})( dB)?", line)
        if claim and not _holds(claim, printed.getvalue()):
            broken.append((f"{line} printed {printed.getvalue()}", None, False))

    names = {"__name__": "page", "print": checked_print}
    for block in blocks(page):
        if block.language == "python":
            exec(compile("\n" * block.line + block.text, "page", "exec"), names)
            yield from _compared(block.shown, "".join(output))
            output.clear()
        elif block.language == "toml" and (name := re.match(r"# (\S+\.toml)\n", block.text)):
            Path(name[1]).write_text(adapt(block.text), encoding="utf-8")
        for command in commands(block):
            if command.words[0] == "figure":  # tests/paper runs the figures.
                continue
            yield from _compared(command.shown, run_command(command))
    yield from broken


def redraw(path):
    page, done = path.read_text(encoding="utf-8"), 0
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for shown, printed, _ in run_page(page):
            if printed is None:
                print(f"{path.name}: mend by hand: {shown}")
                continue
            at = page.index(f"\n{shown}\n", done) + 1
            page, done = page[:at] + printed + page[at + len(shown) :], at + len(printed)
        for name in re.findall(r"figures/(\w+\.png)", page):
            if Path(name).exists():
                print("drew", shutil.copy(name, PICTURES))
    path.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    for chosen in sys.argv[1:] or PAGES:
        redraw(PAGES[Path(chosen).name])
