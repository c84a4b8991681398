"""Sweeps on a real Dask scheduler with two worker processes, all on loopback."""

import json
import os
import signal
import socket
import sys
import threading

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import syncbound as sb
from common import PAPER
from sweeping import ENDLESS, PATIENCE, interrupt, records, wait_until
from syncbound._cli import main

LINK = PAPER.replace(sync="perfect")
OPTIONS = {"snr_db": 0, "s": 1, "rtol": 0.2}
GRID = {"seed": range(24)}


def local_cluster(folder, **options):
    return LocalCluster(
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(folder),
        **options,
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), n_workers=2) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2, PATIENCE)
        yield client


def is_busy(client):
    return any(client.run(lambda dask_worker: bool(dask_worker.active_threads)).values())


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


def test_a_cluster_is_taken_and_left_as_it_was(cluster):
    clients = set(cluster.scheduler.clients)
    grid = {"seed": [1, 2]}
    rows = sb.sweep("error", LINK, grid, executor=cluster, **OPTIONS)
    assert rows == sb.sweep("error", LINK, grid, **OPTIONS)
    wait_until(lambda: set(cluster.scheduler.clients) <= clients)
    assert cluster.status.name == "running"


@pytest.mark.parametrize("given", ["client", "executor", "cluster"])
def test_an_interrupt_stops_the_points_that_are_running(client, given):
    def once_busy(done, total):
        if done:
            wait_until(lambda: is_busy(client))
        interrupt(done, total)

    executor = {"client": client, "executor": client.get_executor(), "cluster": client.cluster}
    with pytest.raises(KeyboardInterrupt):
        sb.sweep("error", PAPER, **ENDLESS, executor=executor[given], progress=once_busy)
    wait_until(lambda: not is_busy(client) and not client.cluster.scheduler.tasks)
    assert client.submit(abs, -1).result(PATIENCE) == 1


def test_a_point_that_kills_its_workers_fails_and_its_neighbours_do_not(
    client, tmp_path, monkeypatch
):
    class Deadly(WorkerPlugin):
        def setup(self, worker):
            from syncbound._sweep import answers

            def call(question, point, *run):
                if point["seed"] == 0:
                    os.kill(os.getpid(), signal.SIGKILL)
                return self.real(question, point, *run)

            self.real, answers._call = answers._call, call

        def teardown(self, worker):
            sys.modules["syncbound._sweep.answers"]._call = self.real

    # Dask then gives up a worker's points at its first death, and by default at the fourth.
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    client.register_plugin(Deadly(), name="deadly")
    grid, output = {"seed": range(8)}, tmp_path / "results.csv"
    try:
        first, *rest = sb.sweep("error", LINK, grid, executor=client, output=output, **OPTIONS)
    finally:
        client.wait_for_workers(2, PATIENCE)
        client.unregister_worker_plugin("deadly")
    assert (first["status"], first["result_value"]) == ("failed", None)
    assert "workers that ran this point died" in first["message"]
    assert rest == sb.sweep("error", LINK, {"seed": range(1, 8)}, **OPTIONS)
    assert len(records(output)) == 8


@pytest.fixture
def spoil(client):
    """Gives one worker another release, and takes syncbound from the other."""
    other, lacking = sorted(client.nthreads())

    def spoil():
        client.run(
            lambda: setattr(__import__("syncbound"), "__version__", "0.0.7"), workers=[other]
        )
        hide = "import sys, syncbound; sys.hidden = syncbound; sys.modules['syncbound'] = None"
        client.run(lambda: exec(hide), workers=[lacking])
        return f"no syncbound on {lacking}; release 0.0.7 on {other}"

    yield spoil
    client.run(lambda: sys.modules.update(syncbound=sys.hidden), workers=[lacking])
    client.run(lambda: delattr(sys.modules["syncbound"], "__version__"), workers=[other])


def test_workers_without_this_release_are_named_at_the_start(client, spoil, tmp_path, capsys):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('question = "error"\nsnr_db = 0')
    faults, before = spoil(), client.cluster.scheduler.n_tasks
    assert main(["sweep", str(scenario), "--scheduler", client.scheduler.address]) == 2
    assert capsys.readouterr().err == (
        f"syncbound: error: every Dask worker needs syncbound {sb.__version__}, but there is "
        f"{faults}\n"
    )
    assert client.cluster.scheduler.n_tasks == before


def test_workers_that_passed_no_check_at_the_start_give_no_rows(client, spoil, tmp_path):
    faults = []
    output = tmp_path / "results.csv"

    def after_the_check(done, total):
        if done == 1:
            faults.append(spoil())

    grid = {"seed": [-1, 0, 1, 2]}  # The refused seed's row comes after the check.
    with pytest.raises(RuntimeError) as caught:
        sb.sweep(
            "error", LINK, grid, executor=client, output=output, progress=after_the_check, **OPTIONS
        )
    assert str(caught.value).endswith(faults[0])
    assert [row["status"] for row in records(output)] == ["invalid"]


def test_an_adaptive_cluster_sees_enough_work_to_ask_for_many_workers(tmp_path):
    def watch():
        try:
            wait_until(lambda: cluster.sync(target) >= 50)
            seen.append(cluster.sync(target))
        finally:
            client.close()

    async def target():
        return cluster.scheduler.adaptive_target()

    seen = []
    with (
        local_cluster(tmp_path, n_workers=0) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        (watcher := threading.Thread(target=watch)).start()
        with pytest.raises(RuntimeError, match="shut down or lost"):
            sb.sweep("error", LINK, {"seed": range(600)}, executor=client, **OPTIONS)
        watcher.join()
    assert seen[0] >= 50
