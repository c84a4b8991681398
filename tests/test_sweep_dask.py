"""Sweeps on a real Dask scheduler with two worker processes, all on loopback."""

import json
import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

import syncbound as sb
from common import PAPER
from syncbound._cli import main

LINK = PAPER.replace(sync="perfect")
OPTIONS = {"snr_db": 0, "s": 1, "rtol": 0.2}
GRID = {"seed": range(24)}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_the_command_joins_a_running_scheduler(client, tmp_path, capsys):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        'question = "error"\nsnr_db = 0\ns = 1\nrtol = 0.2\n'
        '[link]\nsync = "perfect"\n[sweep]\nblocks = [2, 4]'
    )
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    assert main(["sweep", str(scenario), "--json", "--scheduler", client.scheduler.address]) == 0
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) == before + 2
    assert json.loads(capsys.readouterr().out) == sb.sweep(
        "error", LINK, {"blocks": [2, 4]}, **OPTIONS
    )


def test_a_scheduler_that_does_not_answer_is_one_line(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("syncbound._cli.scheduler._CONNECT_SECONDS", 0.2)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('question = "error"\nsnr_db = 0')
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["sweep", str(scenario), "--scheduler", address]) == 2
    assert capsys.readouterr().err.startswith("syncbound: error: cannot join a Dask scheduler")


def test_every_row_arrives_when_a_worker_is_killed(client, tmp_path):
    workers = client.run(os.getpid)
    assert len({os.getpid(), *workers.values()}) == 3
    address, victim = workers.popitem()

    def kill_one(done, total):
        if done == 2:
            os.kill(victim, signal.SIGKILL)

    output = tmp_path / "results.csv"
    rows = sb.sweep(
        "error", LINK, GRID, executor=client, output=output, progress=kill_one, **OPTIONS
    )
    assert address not in client.nthreads()
    assert rows == sb.sweep("error", LINK, GRID, **OPTIONS)
    assert len(output.read_text().splitlines()) == len(rows) + 1


def test_a_lost_connection_is_an_error_and_keeps_the_rows(client, tmp_path):
    output = tmp_path / "results.csv"
    with Client(client.scheduler.address, set_as_default=False) as other:

        def disconnect(done, total):
            if done == 2:
                other.close()

        with pytest.raises(RuntimeError, match="shut down or lost"):
            sb.sweep(
                "error", LINK, GRID, executor=other, output=output, progress=disconnect, **OPTIONS
            )
    assert len(output.read_text().splitlines()) >= 3
