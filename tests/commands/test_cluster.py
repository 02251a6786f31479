"""A real Dask scheduler and two worker processes, all on 127.0.0.1."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import distributed
import psutil
import pytest
from conftest import ROOT, cli, saved_batches, start, wait_for, write
from forked import is_alive

import mimo_gibbs
from mimo_gibbs import run_experiment
from mimo_gibbs.simulation.execution import cluster as execution

pytestmark = [pytest.mark.slow, pytest.mark.processes, pytest.mark.usefixtures("in_threads")]

CONFIG = "n: 12\nsnr_db: [8, 12]\nstop: {min_errors: 500, max_trials: 2e4}\n"


CHECKS_ITS_PROCESS = """
import resource, threadpoolctl

def detector(H, y, levels):
    pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    assert {pool["num_threads"] for pool in pools} == {1}
    faults = []
    for _ in range(4):
        b"x" * (2**22 + len(y))
        faults.append(resource.getrusage(resource.RUSAGE_SELF).ru_minflt)
    assert faults[3] - faults[1] < 1000  # fresh memory has 1,024 pages each time
    return y
"""


CREDENTIALS = [
    f"DASK_DISTRIBUTED__COMM__TLS__{name}" for name in ("CA_FILE", "CLIENT__CERT", "CLIENT__KEY")
]


LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


ONLY_LOOPBACK = """
import pathlib, sys

def check(event, arguments):
    if event == "socket.bind" and isinstance(address := arguments[1], tuple):
        if address[0] != "127.0.0.1" or address[1] != 0:
            pathlib.Path("refused").write_text(str(address))
            raise PermissionError("a test may listen only on a free port of 127.0.0.1")

sys.addaudithook(check)
"""


class Cluster:
    def __init__(self):
        self.processes = []

    def launch(self, *arguments, **options):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **options))
        return self.processes[-1]

    def start_scheduler(self):
        self.launch("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file = Path("scheduler.json")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start_worker(self, **options):
        return self.launch("worker", self.address, "--nthreads", "1", "--no-nanny", **options)


@pytest.fixture
def cluster():
    cluster = Cluster()
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.fixture
def command():
    return ["ber-vs-iter", write("x.yaml", CONFIG)]


def test_the_csv_is_that_of_a_local_run_even_if_a_worker_dies(cluster, command):
    Path("elsewhere").mkdir()
    doomed, _ = (cluster.start_worker(cwd="elsewhere") for _ in range(2))
    cli(*command, "--out", "local")
    with start(*command, "--out", "bereaved", "--scheduler", cluster.address) as client:
        wait_for(lambda: saved_batches("bereaved") > 40)
        doomed.kill()
        assert client.poll() is None
        assert client.wait(timeout=120) == 0
    assert Path("bereaved/x.csv").read_bytes() == Path("local/x.csv").read_bytes()
    assert not list(Path("elsewhere").rglob("*.log"))


def test_codes_importance_sampling_and_a_users_sampler_take_the_same_path(cluster):
    cluster.start_worker()
    link = {"experiment": "ber-vs-snr", "n": 3, "snr_db": 14, "trials": 100, "detectors": "ml"}
    write("mine.py", "def guess(H, y, levels, random):\n    while True: yield random.normal(2, 3)")
    sampler = {"experiment": "ber-vs-iter", "detectors": "mine:guess", "iterations": 3}
    for keys in ({"code": {"k": 90, "n": 100}}, {"method": "importance"}, sampler):
        config = link | keys
        assert run_experiment(config, scheduler=cluster.address).rows == run_experiment(config).rows


def test_a_worker_has_one_thread_of_blas_and_keeps_freed_memory(cluster):
    """A threaded BLAS adds in another order, which shows in `mixing`'s smallest gaps."""
    as_a_nanny_does = {"MALLOC_TRIM_THRESHOLD_": "65536"}
    cluster.start_worker(env=os.environ | {"OPENBLAS_NUM_THREADS": "2"} | as_a_nanny_does)
    write("probe.py", CHECKS_ITS_PROCESS)
    config = write("x.yaml", "n: 2\nsnr_db: 0\ntrials: 16\ndetectors: ['probe:detector']\n")
    cli("ber-vs-snr", config, "--scheduler", cluster.address)


def test_a_worker_of_another_version_is_refused(cluster, command):
    shutil.copytree(Path(mimo_gibbs.__file__).parent, "old/mimo_gibbs")
    write("old/mimo_gibbs/support/version.py", '__version__ = "0.0.1"')
    cluster.start_worker(cwd="old")
    assert "has mimo-gibbs 0.0.1" in cli(*command, "--scheduler", cluster.address, code=1).stderr
    assert not saved_batches("figures")


def test_a_lost_scheduler_ends_the_run_with_its_progress_saved(cluster, command):
    cluster.start_worker()
    with start(*command, "--scheduler", cluster.address) as client:
        try:
            wait_for(lambda: saved_batches("figures") > 5)
            cluster.processes[0].kill()
            message = client.communicate(timeout=60)[1]
        finally:
            client.kill()
    assert client.returncode == 1
    assert "run the same command again" in message
    assert "Traceback" not in message


def test_an_interrupted_program_is_no_longer_a_client(cluster):
    executor = execution.Cluster(cluster.address)
    with pytest.raises(KeyboardInterrupt), executor:
        raise KeyboardInterrupt
    assert executor._client.status == "closed"


def test_an_unreachable_scheduler(command):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and never listening
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        assert "cannot reach" in cli(*command, "--scheduler", address, code=1).stderr


def test_a_missing_extra(command):
    write("distributed.py", "raise ImportError")
    hidden = os.environ | {"PYTHONPATH": "."}
    failed = cli(*command, "--scheduler", "127.0.0.1:0", code=2, env=hidden)
    assert "mimo-gibbs[cluster]" in failed.stderr


def test_a_worker_is_free_again_soon_after_its_client_has_left(cluster):
    cluster.start_worker()
    endless = "detectors: [{name: sphere, max_nodes: 1e15}]\nn: 100\nsnr_db: 0\ntrials: 16"
    command = ["ber-vs-snr", write("x.yaml", endless), "--scheduler", cluster.address]
    cli(*command, "--set", "n=2")  # compiles
    with distributed.Client(cluster.address) as observer, start(*command) as client:
        try:
            wait_for(lambda: any(observer.call_stack().values()))
            client.send_signal(signal.SIGINT)
            assert client.wait(timeout=60) == 130
        finally:
            client.kill()
    cli(*command, "--set", "n=3")  # on the worker's only thread


@pytest.mark.parametrize(
    ("variables", "message"),
    [({}, "TLS needs credentials"), (dict.fromkeys(CREDENTIALS, "absent.pem"), "cannot be used")],
)
def test_tls_without_credentials(command, variables, message):
    failed = cli(*command, "--scheduler", "tls://127.0.0.1:0", code=2, env=os.environ | variables)
    assert message in failed.stderr
    assert all(name in failed.stderr for name in CREDENTIALS)


def test_the_manuals_slurm_script_listens_only_where_it_is_told_and_stops_its_cluster():
    """This node's name is 127.0.0.1, and `srun` starts one task here."""
    manual = (ROOT / "docs" / "performance.md").read_text("utf-8")
    write("job.sh", re.search(r"#!/bin/sh\n#SBATCH.*?(?=```)", manual, re.DOTALL)[0])
    for folder in ("bin", "configs"):
        Path(folder).mkdir()
    write("configs/fig7.yaml", "n: 2\nsnr_db: 0\ntrials: 16\ndetectors: [zf]")
    stand_ins = {
        "hostname": "echo 127.0.0.1",
        "srun": 'shift; exec "$@"',
        "dask": f'exec "{sys.executable}" -m dask "$@"',
        "mimo-gibbs": f'"{sys.executable}" -m mimo_gibbs "$@"; touch ran; read _; exit 7',
    }
    for name, line in stand_ins.items():
        write(f"bin/{name}", f"#!/bin/sh\n{line}\n").chmod(0o755)
    slurm = {"SLURM_JOB_ID": "1", "SLURM_CPUS_PER_TASK": "1"}
    path = {"PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}"}
    write("bin/sitecustomize.py", ONLY_LOOPBACK)
    path["PYTHONPATH"] = os.pathsep.join([str(Path("bin").absolute()), str(ROOT)])
    options = {"env": os.environ | slurm | path, "start_new_session": True}
    with psutil.Popen(["sh", "job.sh"], stdin=subprocess.PIPE, **options) as job:
        try:
            wait_for(lambda: Path("ran").exists() or Path("refused").exists())
            assert not Path("refused").exists(), Path("refused").read_text()
            processes = job.children(recursive=True)
            sockets = [each for process in processes for each in process.net_connections()]
            job.stdin.close()
            assert job.wait(timeout=60) == 7  # that of the run
            wait_for(lambda: not any(map(is_alive, (process.pid for process in processes))))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
    listening = [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert Path("figures/fig7.csv").exists()
    assert not list(Path().glob("scheduler*"))
