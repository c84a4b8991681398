"""The package has the version of the C++ library, and its type stubs describe the core."""

import ast
import inspect
import re
from pathlib import Path

import syncbound as sb
from syncbound import _core

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = Path(sb.__file__).parent

# The package sets the core's fields and options by name, so the stubs need not declare them.
# The core calls a named constellation its codebook.
KEYWORDS = {"codebook"} | {
    name
    for owner in (sb.Link, sb.error_probability)
    for name in inspect.signature(owner).parameters
}


def test_the_package_and_the_library_have_one_version():
    (version,) = re.findall(r"syncbound VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    assert sb.__version__ == version


def test_the_package_is_marked_as_typed():
    assert (PACKAGE / "py.typed").exists()


def assert_stubs_match(nodes, owner):
    declared = {}
    for node in nodes:
        if isinstance(node, ast.AnnAssign):
            declared[node.target.id] = node
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            declared[node.name] = node
    public = {name for name in declared if not name.startswith("_")}
    members = getattr(owner, "__members__", {})
    if not members:
        by_name = KEYWORDS - public if owner in (_core.Link, _core.BoundOptions) else set()
        bound = {name for name in vars(owner) if not name.startswith("_")}
        enumerations = {name for name in bound if hasattr(getattr(owner, name), "__members__")}
        assert public == bound - by_name - (enumerations - public)
    for name in public | declared.keys() & {"__init__"}:
        node, real = declared[name], getattr(owner, name)
        if isinstance(node, ast.ClassDef):
            assert_stubs_match(node.body, real)
        elif isinstance(node, ast.FunctionDef):
            # pybind11 writes the signature into the docstring.
            taken = re.findall(r"\b(?:self|arg\d+):", real.__doc__)
            assert len(node.args.posonlyargs + node.args.args) == len(taken), name


def test_the_stubs_have_the_names_and_argument_counts_of_the_core():
    assert_stubs_match(ast.parse((PACKAGE / "_core.pyi").read_text(encoding="utf-8")).body, _core)
