"""The MACs that a plug-in declares."""

import numpy as np
import pytest
from conftest import experiment

pytestmark = pytest.mark.usefixtures("quickly")

LINK = {"rx": 3, "tx": 2, "constellation": "qam16", "snr_db": 10, "trials": 50}


def solver(macs):
    def solve(H, y, levels, steps=5, prior=None):
        if prior is not None:
            return 0 * prior + 1
        return (np.linalg.pinv(H) @ y[..., None])[..., 0]

    solve.macs = macs
    return solve


@pytest.mark.parametrize("name", ["ber-vs-snr", "ber-vs-iter", "complexity"])
def test_a_function_declares_them_from_the_sizes_and_its_own_keys(name):
    solve = solver(lambda rx, n, levels, steps: steps * 1000 + rx * 100 + n * 10 + levels)
    rows = experiment(name, detectors=[solve, {"name": solve, "steps": 7}], **LINK).rows
    assert [(row["counted_macs"], row["macs_kind"]) for row in rows] == [
        (5644, "declared"),
        (7644, "declared"),
    ]
    assert name != "complexity" or [row["macs"] for row in rows] == [5644, 7644]


def test_each_pass_of_a_coded_link_counts():
    coded = LINK | {"code": {"k": 20, "n": 40}, "passes": 3, "trials": 4}
    (row,) = experiment(detectors=solver(lambda: 10), **coded).rows
    assert row["counted_macs"] == 30


def test_counts_of_any_size_add_up():
    def staying(H, y, levels, start, steps=2):
        while True:
            yield start

    staying.macs = lambda iterations, steps: iterations * steps * 1e25
    rows = experiment(
        "ber-vs-iter", detectors=[staying, solver(lambda: 1e30)], iterations=2, **LINK
    ).rows
    assert [row["counted_macs"] for row in rows] == [2e25, 4e25, 1e30]


def test_an_attribute_of_that_name_with_another_meaning_stops_nothing():
    result = experiment(detectors=[solver(lambda H: 1), {"name": solver(0), "steps": 1}], **LINK)
    assert [row["counted_macs"] for row in result.rows] == [None, None]
    (note,) = result.notes
    assert "the attribute macs gives no count" in note


def test_a_count_says_whether_it_is_the_papers_formula():
    kinds = [
        [
            row["macs_kind"]
            for row in experiment(
                name, detectors=["gibbs", "mhgd", "zf"], iterations=2, **LINK
            ).rows
        ]
        for name in ("ber-vs-snr", "complexity")
    ]
    assert kinds == [["work", "work", "work"], ["paper", "work", "work"]]
