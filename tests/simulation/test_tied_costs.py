"""Where a tie with the sent vector ends and a search failure begins."""

import numpy as np
import pytest

from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.measurements.judging import judge


@pytest.mark.parametrize(("name", "parts"), [("bpsk", 1), ("qpsk", 2)])
def test_a_failure_costs_over_a_billionth_more_in_the_real_form(name, parts):
    link = Link(3, 2, 5, name)
    sample = link.draw(1, 0, 4)
    answers = sample.sent.copy()
    answers[:, 0] ^= 1
    change = link.constellation.symbols(answers) - link.constellation.symbols(sample.sent)
    shift = np.einsum("bij,bj->bi", sample.problems.channel, change)
    extra_costs = np.array([-1, 0, 0.9e-9, 1.1e-9])
    # Noise of half the shift is a tie. The real form doubles the cost of complex noise.
    share = (1 - extra_costs / parts / (abs(shift) ** 2).sum(axis=1)) / 2
    sample.noise[:] = share[:, None] * shift
    assert judge(sample, answers)["search_failures"].tolist() == [0, 0, 0, 1]
