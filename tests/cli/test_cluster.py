"""Against a real Dask cluster, all of which listens on 127.0.0.1 only."""

import json
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import dask
import pytest
from distributed import Client

import nrq
from nrq.cli import cluster as cluster_module

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENCE = 120


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class LoopbackCluster:
    def __init__(self, folder, environment):
        self._folder, self._environment, self.processes = folder, environment, []

    def start(self):
        contact = self._folder / "scheduler.json"
        (self._folder / "bare").mkdir()
        (self._folder / "bare/nrq.py").write_text("raise ModuleNotFoundError('the scheduler has no nrq')")
        self._dask("scheduler", "--port", "0", "--scheduler-file", str(contact), path=self._folder / "bare")
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        assert self.address.startswith("tcp://127.0.0.1:")
        self.client = Client(self.address, set_as_default=False)
        self._workers = {name: self.worker(name) for name in ("survivor", "batch", "training")}
        self.client.wait_for_workers(len(self._workers), timeout=PATIENCE)

    def run_killing(self, name, start):
        """Starts a command, and kills a worker that holds some of its tasks. Being frozen, it cannot finish them."""
        workers = self.client.scheduler_info()["workers"]
        [address] = [address for address, worker in workers.items() if worker["name"] == name]
        self._workers[name].send_signal(signal.SIGSTOP)
        process = start()
        wait_until(lambda: self.client.processing()[address] or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        self._workers[name].kill()
        errors = process.communicate(timeout=PATIENCE)[1].decode()
        return process.returncode, errors

    def worker(self, name, path=None):
        return self._dask("worker", self.address, "--name", name, "--no-nanny", "--nthreads", "1", path=path)

    def _dask(self, *arguments, path=None):
        environment = self._environment | ({"PYTHONPATH": str(path)} if path else {})
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        options = {"cwd": self._folder, "env": environment, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, environment):
    folder = tmp_path_factory.mktemp("cluster")
    running = LoopbackCluster(folder, environment | {"DASK_TEMPORARY_DIRECTORY": str(folder)})
    try:
        running.start()
        yield running
        running.client.close()
    finally:
        for process in running.processes:
            process.kill()
            process.wait()


def test_a_batch_outlives_a_worker_and_gives_the_local_bytes(cluster, cli, spawn, picture, tree, tmp_path):
    for index in range(cluster_module.FEWEST_TASKS_AHEAD + 6):
        picture(f"in/{index % 3}/{index}.png")
    (tmp_path / "in/empty.png").touch()
    line = f"encode -r in --lossless -o far --scheduler {cluster.address}"
    status, errors = cluster.run_killing("batch", lambda: spawn(line))
    local = cli("encode -r in --lossless -o near")
    assert (status, errors) == (1, local.stderr)
    assert tree("far") == tree("near")
    assert cli(f"decode far/0 -o back --scheduler {cluster.address}").status == 0
    assert len(tree("back")) == len(tree("in/0"))
    assert cli(f"info far/0 --verify --scheduler {cluster.address}").stdout == cli("info far/0 --verify").stdout


def test_an_archive_is_the_local_one(cluster, cli, picture, tree, tmp_path):
    picture("in/a.png")
    (tmp_path / "in/b.txt").write_text("text")
    far = f"--scheduler {cluster.address}"
    assert cli(f"encode in -o far --archive {far}").stderr == cli("encode in -o near --archive").stderr
    assert tree("far") == tree("near")
    assert cli(f"info far --verify {far}").stdout.count(": ok") == 2
    assert cli(f"decode far -o back --restore {far}").status == 0
    assert set(tree("back")) == set(tree("in"))


def test_training_outlives_a_worker_and_gives_the_local_bytes(cluster, cli, spawn, picture, tree):
    for index in range(8):
        picture(f"in/{index}.png", (32, 32))
    line = "train-codebook in -m wuvq --set qualities=40,70 --set codes=2 --set iterations=2"
    status, errors = cluster.run_killing("training", lambda: spawn(f"{line} -o far --scheduler {cluster.address}"))
    assert status == 0, errors
    cli(f"{line} -o near")
    assert tree()["far"] == tree()["near"]


@pytest.mark.parametrize(
    ("module", "text"), [("errors.py", "# edited"), ("cli/cluster.py", "del _call_if_same_nrq")], ids=["edited", "old"]
)
def test_a_late_worker_with_another_nrq_runs_nothing(module, text, cluster, tmp_path):
    shutil.copytree(Path(nrq.__file__).parent, tmp_path / "other/nrq")
    with (tmp_path / "other/nrq" / module).open("a") as source:
        source.write(text)
    known, joined = set(cluster.client.nthreads()), []

    def items():
        yield tmp_path / "early"
        wait_until((tmp_path / "early").exists)
        cluster.worker(module, tmp_path / "other")
        wait_until(lambda: set(cluster.client.nthreads()) - known)
        joined.extend(set(cluster.client.nthreads()) - known)
        with dask.annotate(workers=joined):
            yield tmp_path / "late"

    with pytest.raises(cluster_module.ClusterError) as refusal, cluster_module.Cluster(cluster.address) as far:
        list(far.map(Path.touch, items()))
    cluster.processes[-1].kill()
    wait_until(lambda: set(cluster.client.nthreads()) <= known)
    assert f"differs from this one on worker {joined[0]};" in str(refusal.value)
    assert not (tmp_path / "late").exists()


def test_a_scheduler_that_is_not_there(cli, picture, monkeypatch):
    picture("a.png")
    monkeypatch.setattr(cluster_module, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert cli(f"encode a.png --lossless --scheduler {address}").refused(1, address, "no Dask scheduler")


def test_without_dask_the_extra_is_named(cli, picture, monkeypatch):
    picture("a.png")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert cli("encode a.png --lossless --scheduler tcp://127.0.0.1:1").refused(1, "`dask` extra")
