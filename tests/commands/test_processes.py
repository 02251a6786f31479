"""Long runs, which move to worker processes."""

import mmap
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, cli, experiment, saved_batches, wait_for, write
from forked import is_alive
from threadpoolctl import threadpool_info

from mimo_gibbs import MimoGibbsWarning, RunError, run_experiment
from mimo_gibbs.experiments.comparison.points import points_of
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.simulation.execution import workers
from mimo_gibbs.simulation.execution.batch import Work, run_batch
from mimo_gibbs.simulation.execution.forecast import Forecast
from mimo_gibbs.simulation.execution.process import WorkerDiedError, WorkerProcess
from mimo_gibbs.simulation.execution.shared_arrays import SharedArrays
from mimo_gibbs.simulation.execution.task import Progress

pytestmark = [pytest.mark.slow, pytest.mark.processes]

# It moves any run to processes, and its batches crawl in a thread until one has started.
PLUGIN = """
import ctypes, multiprocessing, os, pathlib, threading, time, warnings
from mimo_gibbs.simulation.execution import workers; workers.is_worth_processes = lambda *_: True
IS_WORKER = multiprocessing.current_process().name != "MainProcess"
{at_import}

def matched(H, y, levels):
    if IS_WORKER:
        pathlib.Path(f"{{os.getpid()}}.pid").touch()
        is_batch = len(y) != 16  # a probe has 16 vectors
        {in_worker}
    elif threading.current_thread().name != "MainThread" and len(y) != 16:
        time.sleep(0.4 * (not list(pathlib.Path().glob("*.pid"))))
    {everywhere}
    return (y[:, None] @ H)[:, 0]
"""
CONFIG = {"n": 3, "snr_db": "0:0.25:20", "trials": 12, "detectors": ["lmmse", "mine:matched"]}


@pytest.fixture(autouse=True)
def _restored(monkeypatch):
    monkeypatch.setattr(workers, "is_worth_processes", workers.is_worth_processes)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)  # as on a user's machine


def plug_in(at_import="", in_worker="pass", everywhere="pass"):
    write("mine.py", PLUGIN.format(**locals()))
    return write("x.yaml", str(CONFIG))


def pids():
    return [int(path.stem) for path in Path().glob("*.pid")]


def rows_of_one_thread():
    Path("0.pid").touch()
    return experiment(workers=1, **CONFIG).rows


@contextmanager
def worker_process():
    arrays = SharedArrays()
    worker = WorkerProcess(arrays, print)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    try:
        yield worker
    finally:
        worker.kill()
        worker.join()
        arrays.remove()


@pytest.fixture(scope="module")
def process():
    with worker_process() as worker:
        yield worker


@pytest.mark.parametrize(
    "keys",
    [
        {"detectors": ["ml", "gibbs", "ep", "mhgd"], "baseline": "ml"},
        {"code": {"k": 20, "n": 40}, "passes": 2, "pilots": 4},
        {"method": "importance", "snr_db": 20, "detectors": "ml"},
        {"channel": {"file": "H.npy", "axes": "tx,rx,batch"}, "tx": 2},
        {"channel": np.random.default_rng(0).standard_normal((9000, 3, 4))[::-2, :, 1:]},
    ],
    ids=["baseline", "code", "importance", "file", "array"],
)
def test_a_process_counts_what_a_thread_does(keys, process):
    np.save("H.npy", np.random.default_rng(0).standard_normal((3, 3, 5000)).astype(np.float32))
    config = {"rx": 3, "tx": 3, "snr_db": 5, "detectors": "lmmse"} | keys
    jobs = tuple(point.task.job for point in points_of(load_settings(config, "ber-vs-snr")))
    work = Work(jobs, 16, 80)
    for theirs, ours in zip(process.call(run_batch, work), run_batch(work), strict=True):
        assert theirs.total("call_trials") == 64  # the time column
        assert theirs.total("call_nanoseconds") > 0
        for tally in (ours, theirs):
            del tally.counts["work"], tally.counts["call_nanoseconds"]
        assert theirs == ours


def test_a_process_has_one_thread_of_blas_and_maps_a_channel_file_that_is_written_once(process):
    assert {pool["num_threads"] for pool in process.call(threadpool_info)} == {1}

    np.save("H.npy", np.random.default_rng(0).standard_normal((5000, 4, 4)))
    config = {"channel": "H.npy", "rx": 4, "snr_db": 5, "vary": {"tx": [2, 3, 4]}}
    arrays = SharedArrays()
    messages = [arrays.dumps(link.channel) for link in load_settings(config, "sweep").links]
    assert max(map(len, messages)) < 2000
    assert [file.stat().st_size for file in arrays.folder.iterdir()] == [5000 * 16 * 8]
    (part,) = pickle.loads(messages[0])._matrices().parts
    assert isinstance(part.base, np.memmap | mmap.mmap)
    arrays.remove()
    assert not arrays.folder.exists()


def test_a_script_without_a_guard_runs_once_and_gets_the_same_rows_and_one_warning():
    plug_in(everywhere="warnings.warn('mind this')")
    write("socket.py", "raise SystemExit('the library was meant')")
    script = f"import mimo_gibbs; print('run'); config = {CONFIG | {'experiment': 'ber-vs-snr'}}\n"
    script += "print(mimo_gibbs.run_experiment(config, workers=3).rows)"
    command = [sys.executable, "-P", write("script.py", script)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert pids()
    assert not any(map(is_alive, pids()))
    assert done.stdout == f"run\n{rows_of_one_thread()}\n"
    assert done.stderr.count("mine.py:14: UserWarning: mind this") == 1
    assert len(done.stderr.splitlines()) == 2


def test_the_command_names_the_place_of_a_workers_warning_and_error():
    config = plug_in(in_worker="warnings.warn('mind this'); 1 / (not is_batch)")
    lines = cli("ber-vs-snr", config, "-q", "--workers", 2, code=1).stderr.splitlines()
    place = f"({Path('mine.py').absolute()}, line 11)"
    assert lines == [
        f"Warning: mind this {place}",
        f"Error: detector mine:matched failed: ZeroDivisionError: division by zero {place}",
    ]


def test_a_worker_that_is_killed_costs_only_its_batch():
    plug_in(
        in_worker="is_batch and not os.path.exists('died') and (open('died', 'w'), os._exit(9))"
    )
    rows = experiment(workers=2, **CONFIG).rows
    assert Path("died").exists()
    assert rows == rows_of_one_thread()


def test_a_second_crash_names_the_detector():
    plug_in(in_worker="is_batch and os.kill(os.getpid(), 11)")
    with pytest.raises(RunError, match=r"twice \(Segmentation fault.* ran mine:matched"):
        experiment(workers=2, out="out", **CONFIG)
    assert saved_batches("out")


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("IS_WORKER and (open('0.pid', 'w'), 1 / 0)", "ZeroDivisionError.*line 5"),
        ("SIGN = -1 if IS_WORKER else 1", "other answers"),
    ],
)
def test_a_plugin_that_is_not_itself_in_a_process_stays_in_threads(fault, reason):
    plug_in(at_import=fault, everywhere="y = y * globals().get('SIGN', 1)")
    with pytest.warns(MimoGibbsWarning, match=f"mine:matched.*{reason}.*in threads") as caught:
        rows = run_experiment(CONFIG | {"experiment": "ber-vs-snr"}, workers=2).rows
    assert len([each for each in caught if "in threads" in str(each.message)]) == 1
    assert rows == rows_of_one_thread()


def test_a_function_from_python_stays_in_its_process_and_a_short_run_starts_none(monkeypatch):
    monkeypatch.setattr(workers, "is_yet_to_be_kept", lambda _: False)
    monkeypatch.setattr(workers, "WorkerProcess", None)
    experiment(n=2, snr_db=5, trials=100, detectors="zf", workers=2)
    monkeypatch.setattr(workers, "is_worth_processes", lambda *_: True)
    experiment(n=2, snr_db=5, trials=100, detectors="zf", workers=1)
    experiment(n=2, snr_db=5, trials=100, detectors=["zf", lambda H, y, _: y], workers=2)
    with pytest.raises(TypeError):  # the control
        experiment(n=2, snr_db=5, trials=1e4, detectors="zf", workers=2)


def test_where_no_process_can_start_the_run_goes_on(monkeypatch):
    def refuse(*_):
        raise OSError("no more processes")

    monkeypatch.setattr(workers, "WorkerProcess", refuse)
    monkeypatch.setattr(workers, "is_worth_processes", lambda *_: True)
    config = {"experiment": "ber-vs-snr", "n": 2, "snr_db": 9, "trials": 200, "detectors": "zf"}
    with pytest.warns(MimoGibbsWarning, match="no more processes.*in threads"):
        assert run_experiment(config, workers=2).rows[0]["trials"] == 200


HOLDS_THE_LOCK = "list(map(ctypes.PyDLL(None).sleep, [1000] * 9))"  # a signal ends one sleep
IS_LATER_BATCH = "any(b'trials' in log.read_bytes() for log in pathlib.Path().glob('*/.*/*.log'))"
PROGRAM = """
import sys, mimo_gibbs
mimo_gibbs.run_experiment("x.yaml", workers=int(sys.argv[-1]), out="figures")
"""
SCRIPT = [sys.executable, "-c", PROGRAM]
RUN = [*COMMAND, "ber-vs-snr", "x.yaml", "-q"]


@contextmanager
def job(command=RUN, workers=2, stdout=None):
    """A run on a channel file, in a process group of its own. It must leave nothing behind."""
    np.save("H.npy", np.random.default_rng(0).standard_normal((5000, 3, 3)))
    write("x.yaml", str(CONFIG | {"experiment": "ber-vs-snr", "channel": "H.npy"}))
    if workers == 1:
        Path("0.pid").touch()  # there is no process to wait for
    temporary = Path("temporary").absolute()
    temporary.mkdir()
    with subprocess.Popen(
        [*command, "--workers", str(workers)],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(temporary)},
        start_new_session=True,
    ) as run:
        deadline = threading.Timer(90, run.kill)
        deadline.start()
        try:
            yield run
            wait_for(lambda: not any(map(is_alive, pids())))
        finally:
            deadline.cancel()
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert not list(temporary.iterdir())
    assert saved_batches("figures")


def last_words(run):
    """They end only when every process of the run, its guard too, has closed its stderr."""
    _, said = run.communicate(timeout=60)
    assert "Traceback" not in said
    return "\n".join(line for line in said.splitlines() if "conditional on" not in line).strip()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_the_group_saves_cleans_up_and_ends(number):
    plug_in(in_worker=f"is_batch and (open('stuck', 'w'), {HOLDS_THE_LOCK})")
    with job() as run:
        wait_for(Path("stuck").exists)
        assert list(Path("temporary").iterdir())
        os.killpg(run.pid, number)  # as a terminal or a batch system does
        said = last_words(run)
    assert run.returncode == 128 + number
    assert said.startswith("Interrupted. What is known so far is in figures/x.partial.*.")
    assert "\n" not in said


def test_a_users_program_cleans_up_and_is_then_ended_by_its_signal():
    plug_in(in_worker="is_batch and (open('stuck', 'w'), time.sleep(1000))")
    with job(SCRIPT) as run:
        wait_for(Path("stuck").exists)
        run.terminate()
        assert "detector" not in last_words(run)
    assert run.returncode == -signal.SIGTERM
    assert Path("figures/x.partial.csv").exists()


def test_a_killed_run_leaves_no_worker_that_holds_pythons_lock():
    plug_in(in_worker=f"is_batch and (open('stuck', 'w'), {HOLDS_THE_LOCK})")
    with job() as run:
        wait_for(Path("stuck").exists)
        run.kill()
        assert "the run was killed" in last_words(run)


@pytest.mark.parametrize("command", [RUN, SCRIPT], ids=["command", "program"])
def test_a_plugin_that_holds_pythons_lock_in_a_thread_is_named_and_ended(command):
    plug_in(everywhere=f"{IS_LATER_BATCH} and (open('stuck', 'w'), {HOLDS_THE_LOCK})")
    stuck = f"mine:matched ({Path('mine.py').absolute()}, line 14) cannot be interrupted"
    with job(command, workers=1) as run:
        wait_for(Path("stuck").exists)
        run.send_signal(signal.SIGINT)
        if command is SCRIPT:
            assert "interrupt again" in next(line for line in run.stderr if stuck in line)
            assert run.poll() is None
            run.send_signal(signal.SIGINT)
        assert f"killed, since detector {stuck}. Finished batches are saved" in last_words(run)
    assert run.returncode == -signal.SIGKILL


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("ctypes.string_at(0)", r"crashed \(Segmentation fault\) .* mine:matched \(.*, line 14\)"),
        ("os._exit(3)", "detector mine:matched has ended it"),
    ],
    ids=["crash", "exit"],
)
def test_a_plugin_that_ends_the_first_process_is_named(fault, message):
    plug_in(everywhere=f"{IS_LATER_BATCH} and {fault}")
    with job(workers=1) as run:
        assert re.fullmatch(f"Error: .*{message}. Finished batches are saved.", last_words(run))


def test_detect_names_a_plugin_that_crashes():
    write("mine.py", "import ctypes\ndef crash(H, y, levels): ctypes.string_at(0)")
    np.savez("x.npz", H=[[1]], y=[1], s=[1], noise_var=1)
    failed = cli("detect", "x.npz", "--detector", "mine:crash", code=-signal.SIGSEGV, input="")
    assert "with detector mine:crash (" in failed.stderr


def test_a_run_ends_if_its_output_closes_while_a_worker_prints():
    plug_in(in_worker="print('solving')")
    with job(stdout=subprocess.PIPE) as run:
        run.stdout.close()
        assert last_words(run) == "Error: what a plug-in prints cannot be written: Broken pipe"
    assert run.returncode == 1


def test_whatever_stops_a_worker_reaches_the_first_process(process):
    with pytest.raises(RunError, match="KeyboardInterrupt"):
        process.call(exec, "raise KeyboardInterrupt")
    orphan = "import os, time\nif os.fork(): os._exit(7)\n"  # which keeps the pipe open
    orphan += "while not os.path.exists({!r}): time.sleep(0.1)\nos._exit(0)"
    released = Path("released").absolute()
    try:
        with worker_process() as doomed, pytest.raises(WorkerDiedError, match="exit code 7"):
            doomed.call(exec, orphan.format(str(released)))
    finally:
        released.touch()


def test_a_worker_that_replaces_a_dead_one_is_checked_for_a_changed_plugin():
    plug_in(
        at_import="SIGN = -1 if os.path.exists('died') else 1",
        in_worker="is_batch and not os.path.exists('died') and (open('died', 'w'), os._exit(9))",
        everywhere="y = y * SIGN",
    )
    with pytest.warns(MimoGibbsWarning, match="other answers.*in threads"):
        rows = run_experiment(CONFIG | {"experiment": "ber-vs-snr"}, workers=2).rows
    assert Path("died").exists()
    assert rows == rows_of_one_thread()


def test_a_worker_of_a_pool_runs_in_threads():
    plug_in()
    expected = rows_of_one_thread()
    config = CONFIG | {"experiment": "ber-vs-snr"}
    script = "import multiprocessing, mimo_gibbs\nwith multiprocessing.Pool(1) as pool:\n"
    script += f"    print(pool.apply(mimo_gibbs.run_experiment, [{config}], dict(workers=2)).rows)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"{expected}\n", "")


@pytest.mark.parametrize(
    ("detector", "cores", "done", "left", "moves"),
    [
        ("zf", 2, 1, 50, False),  # two threads hardly wait for each other
        ("zf", 2, 1, 70, True),
        ("zf", 32, 1, 10, False),
        ("zf", 32, 1, 14, True),
        ("mine:matched", 2, 1, 3, False),  # it would be over before a process had started
        ("mine:matched", 2, 1, 5, True),
        ("mine:matched", 2, 0.1, 1000, False),
    ],
)
def test_a_run_moves_where_that_saves_time_or_costs_little(detector, cores, done, left, moves):
    write("mine.py", "def matched(H, y, levels): return y")
    (point,) = points_of(load_settings(CONFIG | {"snr_db": 0, "detectors": detector}, "ber-vs-snr"))
    forecast = Forecast(done, {Progress(point.task, None): left}, is_complete=True)
    assert workers.is_worth_processes(forecast, cores) == moves


@pytest.mark.parametrize(("second", "starts"), [("lmmse", True), ("mine:matched", False)])
def test_a_first_run_shares_its_compiling_unless_it_has_a_plugin(monkeypatch, second, starts):
    write("mine.py", "def matched(H, y, levels): return y")
    settings = load_settings(CONFIG | {"snr_db": 0, "detectors": ["zf", second]}, "ber-vs-snr")
    work = Work(tuple(point.task.job for point in points_of(settings)), 0, 16)
    monkeypatch.setattr(workers, "is_yet_to_be_kept", lambda _: True)
    with workers.Workers(2) as pool:
        assert [pool._claims_first_run(work) for _ in range(2)] == [starts, False]
