"""Check the syncbound that is installed in this environment.

Given an sdist and its wheel, it checks their contents and runs a quick job. Given nothing, it runs
the README's budget, which needs an optimised build.
"""

import json
import subprocess
import sys
import tarfile
import zipfile
from importlib import metadata
from pathlib import Path, PurePosixPath

import syncbound

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = Path(sys.executable).with_name("syncbound")


def check_sdist(path: str) -> None:
    with tarfile.open(path) as archive:
        names = [PurePosixPath(name) for name in archive.getnames()]
    built = [name for name in names if name.suffix in {".a", ".o", ".pyc", ".so"}]
    assert not built, built
    needed = ["CMakeLists.txt", "README.md", "cmake", "cpp", "docs", "examples", "python", "tests"]
    tracked = subprocess.check_output(["git", "-C", ROOT, "ls-files", *needed], text=True)
    missing = set(tracked.splitlines()) - {"/".join(name.parts[1:]) for name in names}
    assert not missing, missing


def check_wheel(path: str) -> None:
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name) for name in archive.namelist()]
    folders = {name.parts[0] for name in names}
    assert folders == {"syncbound", f"syncbound-{syncbound.__version__}.dist-info"}, folders
    assert {"py.typed", "_core.pyi"} <= {name.name for name in names}
    built = [name for name in names if name.suffix in {".a", ".o", ".pyc", ".so"}]
    assert len(built) == 1, built


def check_readme_budget() -> None:
    sys.path.append(str(ROOT / "tests"))
    import manual

    blocks = manual.blocks(manual.PAGES["README.md"].read_text(encoding="utf-8"))
    (budget,) = (one for block in blocks for one in manual.commands(block) if "budget" in one.words)
    printed = subprocess.check_output([PROGRAM, *budget.words], text=True)
    print(printed)
    for shown, line in zip(budget.shown, manual.counterparts(budget.shown, printed), strict=True):
        assert manual.agrees(shown, line or ""), (shown, line)
    assert Path(budget.words[budget.words.index("--plot") + 1]).stat().st_size


def check_quick_job() -> None:
    command = [PROGRAM, "error", "--snr-db", "8.45", "--json"]
    result = json.loads(subprocess.check_output(command))
    assert 1.0e-5 < result["value"] < 1.4e-5, result
    print(f"quick job: {result['value']:.3g}, on the {syncbound.instruction_set()} kernels")


if __name__ == "__main__":
    assert Path(syncbound.__file__).is_relative_to(sys.prefix), syncbound.__file__
    assert syncbound.__version__ == metadata.version("syncbound")
    if sys.argv[1:]:
        sdist, wheel = sys.argv[1:]
        check_sdist(sdist)
        check_wheel(wheel)
        check_quick_job()
    else:
        check_readme_budget()
