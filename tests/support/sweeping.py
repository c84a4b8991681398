"""Grids, executors and file helpers that the tests of sweeps share."""

import csv
import time
from concurrent.futures import ThreadPoolExecutor

import syncbound as sb
from common import UNFADED
from syncbound._sweep.scenario import read_scenario

LINK = UNFADED.replace(pilots=[-1, 1j, 1])
GRID = {"blocks": [4, 5], "snr_db": [-6.5, -6, -5.5]}
GROWN = {"blocks": [2, 4, 5], "snr_db": [-6.5, -6, -5.5]}
# The first point ends quickly. The others run until they are interrupted.
ENDLESS = {"grid": {"samples": [100, 10**12, 10**12 - 1]}, "snr_db": 0, "s": 0.6}
PATIENCE = 120  # The only purpose of this limit, in seconds, is to end a hang.


def interrupt(done, total):
    if done:
        raise KeyboardInterrupt


def wait_until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def run(path, grid=GRID, link=LINK, question="error", **options):
    """Runs a sweep, and returns its rows and how many of them were computed."""
    with Counting(1) as pool:
        return sb.sweep(question, link, grid, output=path, executor=pool, **options), pool.submitted


def snr_scenario(folder, text):
    """The study of a scenario that asks for a required SNR, and goes on with `text`."""
    (path := folder / "scenario.toml").write_text(f'question = "snr"\ntarget = 0.1\n{text}\n')
    return read_scenario(path)[0]


def records(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def save(path, rows, delimiter=","):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
