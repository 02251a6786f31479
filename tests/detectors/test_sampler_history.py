"""What a sampler logs, against separate runs of each length."""

import pytest

from mimo_gibbs.detectors.sampling.gibbs import Gibbs
from mimo_gibbs.detectors.sampling.one_by_one import run_one_by_one
from mimo_gibbs.detectors.sampling.side_by_side import run_side_by_side
from mimo_gibbs.detectors.sampling.tempering import Tempering
from mimo_gibbs.model.link import Link

pytestmark = pytest.mark.usefixtures("quickly")


@pytest.mark.parametrize("run", [run_side_by_side, run_one_by_one])
@pytest.mark.parametrize("link", [Link(12, 12, 10), Link(4, 4, 14, "qam16")])
def test_the_log_has_the_first_sweep_and_just_those_that_changed_the_answer(run, link):
    problems, sweeps = link.draw(1, 0, 21).problems, 12
    plan = Gibbs(iterations=sweeps, restarts=2).plan(problems)
    expected, answers = [], {}
    for sweep in range(1, sweeps + 1):
        for b, best in enumerate(run(problems, plan._replace(sweeps=sweep), False).best.tolist()):
            if answers.get(b) != best:
                expected.append((b, sweep, best))
            answers[b] = best
    logged = zip(*(column.tolist() for column in run(problems, plan, True).history), strict=True)
    assert sorted(logged) == sorted(expected)
    assert len(problems) < len(expected) < sweeps * len(problems)


@pytest.mark.parametrize("run", [run_side_by_side, run_one_by_one])
@pytest.mark.parametrize("sampler", [Gibbs, Tempering])
def test_a_log_of_states_has_the_last_state_of_the_run_of_each_length(run, sampler):
    problems, sweeps = Link(12, 12, 6).draw(1, 0, 21).problems, 5
    plan = sampler(iterations=sweeps).plan(problems)
    expected = [
        (b, sweep, last)
        for sweep in range(1, sweeps + 1)
        for b, last in enumerate(run(problems, plan._replace(sweeps=sweep), False).last.tolist())
    ]
    visits = run(problems, plan._replace(logs_states=True), True)
    logged = zip(*(column.tolist() for column in visits.history), strict=True)
    assert sorted(logged) == sorted(expected)
    assert (visits.best == run(problems, plan, False).best).all()
