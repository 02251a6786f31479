"""Whom the guard blames, and what the signals do, without a run."""

import signal

import pytest

import mimo_gibbs
from mimo_gibbs.support import guard
from mimo_gibbs.support.guard_process import suspects
from mimo_gibbs.support.signals import interrupts_deferred, stoppable, watch_plugins

PLUGINS = ["mine:fast", "mine:slow", "lab.net:Model"]


@pytest.mark.parametrize(
    ("frames", "blamed"),
    [
        (["/a/mine.py helper", "/a/mine.py slow"], "mine:slow (/a/mine.py, line 2)"),
        (["/b/lab/net/__init__.py forward"], "lab.net:Model (/b/lab/net/__init__.py, line 1)"),
        (["/c/other.py solve", f"{mimo_gibbs.__file__} fast"], " or ".join(PLUGINS)),
        ([], " or ".join(PLUGINS)),
    ],
)
def test_the_plugin_that_fits_a_frame_best_is_named(frames, blamed):
    places = enumerate((frame.rsplit(" ", 1) for frame in frames), start=1)
    stack = "".join(f'  File "{file}", line {line} in {name}\n' for line, (file, name) in places)
    assert suspects(PLUGINS, stack) == blamed


def test_the_guard_hears_of_every_plugin_of_a_run_and_of_no_run_without_one(monkeypatch):
    told = []
    monkeypatch.setattr(guard, "name_plugins", lambda names, *_, **__: told.append(names))
    watch_plugins(["outside:any_run"])
    with stoppable():
        for names in ([], ["mine:fast"], ["mine:slow"]):
            watch_plugins(names)
    assert told == [["mine:fast"], ["mine:fast", "mine:slow"]]


def press(*numbers, reached):
    with stoppable(is_command=True), interrupts_deferred():
        for number in numbers:
            signal.raise_signal(number)
            reached.append(number)


@pytest.mark.parametrize(
    ("numbers", "passed"),
    [
        ([signal.SIGINT], 1),
        ([signal.SIGINT, signal.SIGINT], 1),
        ([signal.SIGTERM, signal.SIGTERM], 2),
        ([signal.SIGTERM, signal.SIGINT], 1),
    ],
)
def test_only_a_second_ctrl_c_cuts_a_stop_short(numbers, passed, handlers):
    reached = []
    with pytest.raises(KeyboardInterrupt):
        press(*numbers, reached=reached)
    assert len(reached) == passed
    assert {number: signal.getsignal(number) for number in handlers} == handlers


def test_a_signal_that_nohup_ignores_stays_ignored(handlers):
    reached = []
    press(signal.SIGHUP, reached=reached)
    assert reached == [signal.SIGHUP]


@pytest.fixture
def handlers():
    """Those of a program under nohup."""
    usual = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
        signal.SIGHUP: signal.SIG_IGN,
    }
    before = {number: signal.signal(number, handler) for number, handler in usual.items()}
    yield usual
    for number, handler in before.items():
        signal.signal(number, handler)
