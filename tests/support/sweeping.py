"""What the tests of sweeps share."""

import csv
import time
from concurrent.futures import ThreadPoolExecutor

import syncbound as sb
from common import UNFADED

LINK = UNFADED.replace(pilots=[-1, 1j, 1])
GRID = {"blocks": [4, 5], "snr_db": [-6.5, -6, -5.5]}
GROWN = {"blocks": [2, 4, 5], "snr_db": [-6.5, -6, -5.5]}
# One point that ends, and others that only an interrupt does.
ENDLESS = {"grid": {"samples": [100, 10**12, 10**12 - 1]}, "snr_db": 0, "s": 0.6}
PATIENCE = 120  # Seconds, only so that a hang ends.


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
    """The rows, and how many of them were computed."""
    with Counting(1) as pool:
        return sb.sweep(question, link, grid, output=path, executor=pool, **options), pool.submitted


def records(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def save(path, rows, delimiter=","):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
