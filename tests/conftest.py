import json
import os
import shlex
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from syncbound._cli import main

os.environ["MPLBACKEND"] = "Agg"

# Hypothesis tries the same examples on every run, and no result depends on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def run_python(tmp_path):
    """Runs a fresh interpreter in an empty folder, and returns what it printed."""

    def run(*arguments, **environment):
        process = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=600,  # The only purpose of this limit is to end a hang.
        )
        assert process.returncode == 0, process.stderr
        return process.stdout

    return run


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.fixture
def as_json(run):
    """Runs a command line with --json, checks its exit status, and returns the parsed output."""

    def parse(line, status=0):
        found, out, _ = run(f"{line} --json")
        assert found == status
        return json.loads(out, parse_constant=pytest.fail)

    return parse
