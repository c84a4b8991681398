"""The examples in the docstrings and in the manual run, and print what they show."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import manual
import syncbound as sb
from common import slow

PACKAGE = Path(sb.__file__).parent
PAGES = {name: path.read_text(encoding="utf-8") for name, path in manual.PAGES.items()}
# The examples on each of these pages take several seconds.
SLOW_PAGES = {
    "cli.md",
    "codes.md",
    "moving.md",
    "nr.md",
    "pilots.md",
    "synchronizer.md",
    "tutorial.md",
}
MODULES = [
    "syncbound",
    *(module.name for module in pkgutil.walk_packages([str(PACKAGE)], "syncbound.")),
]


def has_examples(name):
    return not name.endswith(("__main__", "._core")) and any(
        test.examples for test in doctest.DocTestFinder().find(importlib.import_module(name))
    )


@pytest.mark.parametrize("name", [name for name in MODULES if has_examples(name)])
def test_the_examples_in_the_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(importlib.import_module(name), verbose=False).failed == 0


def thinned(scenario):
    """Keeps one value of each range and two of each list, so that a sweep takes seconds.

    A range keeps its second value, because a first value of 0 can leave other fields no effect.
    """
    scenario = re.sub(
        r'"([-\d.]+):[-\d.]+:([\d.]+)( ?[\w/]*)"',
        lambda match: f'"{float(match[1]) + float(match[2]):g}{match[3]}"',
        scenario,
    )
    return re.sub(r"(= \[[^],]+,[^],]+),.*]", r"\1]", scenario)


@pytest.mark.parametrize(
    "name",
    [slow(name) if name in SLOW_PAGES else name for name in PAGES if manual.blocks(PAGES[name])],
)
def test_a_page_runs_and_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    compared = list(manual.run_page(PAGES[name], thinned))
    assert [(shown, printed) for shown, printed, agreed in compared if not agreed] == []
    pyplot.close("all")


@pytest.mark.parametrize(
    ("shown", "printed", "agreed"),
    [
        ("gain  8.10 ± 0.02  17.92  31%", "gain  8.15 ± 0.02  17.97  35%", True),
        ("gain  8.10 ± 0.02", "gain  8.40 ± 0.02", False),
        ("gain  8.10 ± 0.02", "timing  8.10 ± 0.02", False),
        ("(1.208 ± 0.022)e-5, 19,088 packets", "(1.25 ± 0.02)e-5, 20,000 packets", True),
        ("(1.208 ± 0.022)e-5", "(1.208 ± 0.022)e-6", False),
        ("0.00921", "0.0185", False),
    ],
)
def test_lines_agree_only_within_their_error_bars(shown, printed, agreed):
    assert manual.agrees(shown, printed) == agreed


@pytest.mark.parametrize("name", PAGES)
def test_every_link_on_a_page_has_a_target(name):
    prose = re.sub(r"```.*?```|`.*?`", "", PAGES[name], flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose):
        target = manual.PAGES[name].parent / (file or name)
        assert target.exists(), file
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", PAGES[target.name].lower())
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if f"docs/{name}" not in PAGES["README.md"]] == ["README.md"]


def test_the_files_that_the_manual_shows_are_read(tmp_path):
    def saved(page, language):
        path = tmp_path / language
        path.write_text(re.search(f"```{language}\n(.*?)```", PAGES[page], re.DOTALL)[1])
        return path

    assert sb.read_points(saved("files.md", "text")).tolist() == [1, -1, 1j, -1j, 0.7071 + 0.7071j]
