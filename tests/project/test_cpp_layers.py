"""The folders of cpp/src are layers, in the order that docs/architecture.md gives."""

import graphlib
import re
from collections import defaultdict
from pathlib import Path

SOURCES = Path(__file__).parents[2] / "cpp" / "src"
LAYERS = ["support", "simd", "model", "receiver", "bound", "sampling", "questions"]

TEXTS = {path.relative_to(SOURCES): path.read_text("utf-8") for path in SOURCES.rglob("*.[ch]pp")}
INCLUDES = {
    path: [Path(name) for name in re.findall(r'^#include "(.+)"', text, re.MULTILINE)]
    for path, text in TEXTS.items()
}


def stage_of(path):
    """Returns a file's folder. Kernels belong to the folder that holds their `vector` folder."""
    return path.parent.parent if path.parent.name == "vector" else path.parent


def test_every_folder_is_a_layer():
    assert {path.parts[0] for path in TEXTS} == set(LAYERS)


def test_a_layer_includes_only_earlier_layers():
    upwards = [
        f"{path} includes {header}"
        for path, headers in INCLUDES.items()
        for header in headers
        if LAYERS.index(header.parts[0]) > LAYERS.index(path.parts[0])
    ]
    assert not upwards


def test_the_subfolders_form_no_cycle():
    needs = defaultdict(set)
    for path, headers in INCLUDES.items():
        needs[stage_of(path)] |= {stage_of(header) for header in headers} - {stage_of(path)}
    order = graphlib.TopologicalSorter(needs).static_order()  # A cycle raises CycleError.
    assert next(order) == Path("support")


def test_only_kernels_include_kernel_code():
    """Code in a `vector` folder exists once for each instruction set."""
    leaks = [
        f"{path} includes {header}"
        for path, headers in INCLUDES.items()
        for header in headers
        if header.parent.name == "vector" and path.parent.name != "vector"
    ]
    assert not leaks


def test_only_the_pulse_shape_knows_the_kinds_of_pulse():
    askers = {path.with_suffix("") for path, text in TEXTS.items() if re.search(r"\bPulse::", text)}
    assert askers == {Path("model/pulse")}
