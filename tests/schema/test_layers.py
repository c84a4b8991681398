"""Each package imports only the packages below it, so there is no cycle among them."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

import syncbound as sb

PACKAGE = Path(sb.__file__).parent
# From the bottom up. The packages in one layer do not import each other.
LAYERS = [
    {"_core", "_schema"},
    {"_api"},
    {"_io"},
    {"_comparison"},
    {"plot", "_sweep"},
    {"_paper"},
    {"_cli"},
    {"_public", "__main__"},
    {"__init__"},
]
# The NumPy reference is an independent check of the core, so it shares no code with the rest.
INDEPENDENT = "reference"


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


MODULES = {module_name(path): path for path in sorted(PACKAGE.rglob("*.py"))}


def imported_modules(source, module):
    """The package's modules that the source imports anywhere, also lazily or only for typing."""
    known = {*MODULES, "syncbound._core"}
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            base = importlib.util.resolve_name(relative, module.rpartition(".")[0])
            names = [f"{base}.{alias.name}" for alias in node.names]
        for name in (name for name in names if name.split(".")[0] == "syncbound"):
            parent = name.rpartition(".")[0]
            candidates = (name, f"{name}.__init__", parent, f"{parent}.__init__")
            yield next(candidate for candidate in candidates if candidate in known)


IMPORTS = {
    module: set(imported_modules(path.read_text("utf-8"), module))
    for module, path in MODULES.items()
}
# A function that is sent to Dask's workers imports the package there, to check its release.
IMPORTS["syncbound._sweep.cluster"] -= {"syncbound.__init__", "syncbound._sweep.cluster"}


def package_of(module):
    return module.split(".")[1]


def packages_imported_by(package):
    imported = [IMPORTS[module] for module in MODULES if package_of(module) == package]
    return set(map(package_of, set().union(*imported))) - {package}


def test_every_form_of_import_is_seen():
    source = """
import numpy, syncbound._core
from . import link
if TYPE_CHECKING:
    from .._cli.flags import Request
def lazy():
    from .. import plot
    from syncbound import Link
"""
    found = set(imported_modules(source, "syncbound._api.run"))
    expected = ("_core", "_api.link", "_cli.flags", "plot.__init__", "__init__")
    assert found == {f"syncbound.{name}" for name in expected}


def test_every_package_has_a_layer():
    assert set(map(package_of, MODULES)) | {"_core"} == {INDEPENDENT}.union(*LAYERS)


@pytest.mark.parametrize("package", sorted(set().union(*LAYERS)))
def test_a_package_imports_only_from_the_layers_below_it(package):
    height = next(index for index, layer in enumerate(LAYERS) if package in layer)
    allowed = set().union(*LAYERS[:height]) | ({INDEPENDENT} if package == "__init__" else set())
    assert packages_imported_by(package) <= allowed


def test_only_the_api_imports_the_core():
    importers = {package_of(name) for name in MODULES if "syncbound._core" in IMPORTS[name]}
    assert importers == {"_api"}


def test_the_reference_imports_nothing_else_of_the_package():
    assert packages_imported_by(INDEPENDENT) == set()


def test_the_modules_have_no_import_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= MODULES.keys()
