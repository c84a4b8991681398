"""Check an sdist and its wheel, from an environment in which that wheel is installed."""

import json
import subprocess
import sys
import tarfile
import zipfile
from importlib import metadata
from pathlib import Path, PurePosixPath

import syncbound


def check_sdist(path: str) -> None:
    with tarfile.open(path) as archive:
        names = [PurePosixPath(name) for name in archive.getnames()]
    built = [name for name in names if name.suffix in {".a", ".o", ".pyc", ".so"}]
    assert not built, built
    assert {"docs", "examples", "tests"} <= {name.parts[1] for name in names}


def check_wheel(path: str) -> None:
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name) for name in archive.namelist()]
    folders = {name.parts[0] for name in names}
    assert folders == {"syncbound", f"syncbound-{syncbound.__version__}.dist-info"}, folders
    assert {"py.typed", "_core.pyi"} <= {name.name for name in names}
    built = [name for name in names if name.suffix in {".a", ".o", ".pyc", ".so"}]
    assert len(built) == 1, built


def check_main_job() -> None:
    assert Path(syncbound.__file__).is_relative_to(sys.prefix), syncbound.__file__
    assert syncbound.__version__ == metadata.version("syncbound")
    command = [Path(sys.executable).with_name("syncbound"), "error", "--snr-db", "8.45", "--json"]
    result = json.loads(subprocess.check_output(command))
    assert 1.0e-5 < result["value"] < 1.4e-5, result
    print(f"main job: {result['value']:.3g}, on the {syncbound.instruction_set()} kernels")


if __name__ == "__main__":
    sdist, wheel = sys.argv[1:]
    check_sdist(sdist)
    check_wheel(wheel)
    check_main_job()
