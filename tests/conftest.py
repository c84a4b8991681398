import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from syncbound._cli import main

os.environ["MPLBACKEND"] = "Agg"
# The workers inherit this. They already fill the cores, on which idle BLAS threads would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

# Every worker imports the libraries and collects all tests, and the core has threads of its own.
MOST_WORKERS = 4

# Hypothesis tries the same examples on every run, and no result depends on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers(config):
    """Runs the whole suite on workers, and tests chosen by path or with -k in this process."""
    cores = yield
    if config.args_source == pytest.Config.ArgsSource.ARGS or config.option.keyword:
        return 0
    return min(cores, MOST_WORKERS)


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
