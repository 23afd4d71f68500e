"""A real Dask scheduler and worker processes, on loopback."""

import json
import re
import socket
import subprocess
import sys
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client

import cepac
from cepac.evaluate import workers

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start():
    def dask(module, *arguments):
        line = [sys.executable, "-m", f"distributed.cli.dask_{module}", *LOOPBACK, *arguments]
        process = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        yield dask


@pytest.fixture
def scheduler(start):
    return start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")


@pytest.fixture
def client(scheduler):
    with Client(scheduler_file="scheduler.json", timeout=60, set_as_default=False) as client:
        yield client


def add_worker(start, client, *arguments):
    return start("worker", client.scheduler.address, "--nthreads", "1", "--no-nanny", *arguments)


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(start, client, command):
    workers = [add_worker(start, client) for _ in range(2)]
    client.wait_for_workers(2, timeout=90)
    there = ["--scheduler", client.scheduler.address]
    for arguments in (
        ["run", "-n", 30_000],
        ["compare", "when-to-start", "-n", 20],
        ["sensitivity", "--vary", "late-failure", "-n", 200],
    ):
        assert command(*arguments, "--json", *there) == command(*arguments, "--json")

    kept = Path("kept")

    def kill_midway():
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline:
            if kept.exists() and (done := kept.read_text().count("\n") - 1) >= 4:
                workers[0].kill()
                return done
            time.sleep(0.01)
        return None

    arguments = ["psa", "--draws", 40, "-n", 2000, "--json"]
    with ThreadPoolExecutor(1) as pool:
        killed_after = pool.submit(kill_midway)
        printed = command(*arguments, "--checkpoint", kept, *there)
    assert killed_after.result() < 30
    assert len(client.nthreads()) == 1
    assert json.loads(printed) == json.loads(command(*arguments))


@pytest.mark.slow
def test_no_workers_or_other_code_is_a_clear_error(start, client, command, monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE_SECONDS", 2)
    there = ["run", "--scheduler", client.scheduler.address]
    assert "no workers" in command(*there, code=2)
    for difference in (
        "import cepac._version as v; v.__version__ = '0.0.1'",
        "import cepac._kernel as k; k.SOURCE_DIGEST = '0.0.1'",
    ):
        add_worker(start, client, "--preload", difference)
        client.wait_for_workers(1, timeout=90)
        assert re.search(r"another version of cepac \([^)]*0\.0\.1", command(*there, code=2))
        with pytest.raises(cepac.InputError, match="another version"):
            cepac.simulate("iedea", 10, executor=client.get_executor())
        client.retire_workers(list(client.nthreads()), close_workers=True)
        assert not client.nthreads()


@pytest.mark.slow
def test_a_scheduler_without_cepac_is_a_clear_error(start, client, command):
    add_worker(start, client)
    client.run_on_scheduler(exec, "import sys; sys.modules['cepac'] = None", {})
    client.wait_for_workers(1, timeout=90)
    assert "cannot import cepac" in command("run", "--scheduler", client.scheduler.address, code=2)
    with pytest.raises(cepac.InputError, match=r"scheduler at .* cannot import cepac"):
        cepac.simulate("iedea", 10, executor=client.get_executor())


@pytest.mark.slow
def test_a_killed_scheduler_is_one_line(start, scheduler, client):
    add_worker(start, client)
    client.wait_for_workers(1, timeout=90)
    line = [sys.executable, "-m", "cepac", "psa", "-n", "500", "--checkpoint", "kept"]
    line += ["--scheduler", client.scheduler.address]
    client.close()
    kept = Path("kept")
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as run:
        try:
            while run.poll() is None and not (kept.exists() and kept.read_text().count("\n") > 2):
                time.sleep(0.02)
            scheduler.kill()
            (message,) = run.communicate(timeout=90)[1].splitlines()
        finally:
            run.kill()
    assert run.returncode == 2
    assert "the cluster has failed" in message


def test_a_future_that_dask_has_lost_does_not_hang_the_run():
    client = SimpleNamespace(status="closed", run_on_scheduler=lambda function: function())
    executor = SimpleNamespace(_client=client, submit=lambda *task: Future())
    with pytest.raises(ConnectionError):
        cepac.simulate("iedea", 10, threads=1, executor=executor)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error(command, monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE_SECONDS", 1)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert "no Dask scheduler answers" in command("psa", "--scheduler", address, code=2)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_any_executor_will_do():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = cepac.simulate("iedea", 5000, executor=pool)
    assert there.monthly.equals(cepac.simulate("iedea", 5000).monthly)
