import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"

# The same examples on every run, and no verdict that depends on the machine's speed.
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
            timeout=600,  # Only so that a hang ends.
        )
        assert process.returncode == 0, process.stderr
        return process.stdout

    return run
