"""The key `each`, which gives a curve for each value of a plug-in's own keys."""

import numpy as np
import pytest
from conftest import experiment, write

from mimo_gibbs import InputError, run_experiment

pytestmark = [
    pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning"),
    pytest.mark.usefixtures("quickly"),
]

LINK = {"n": 2, "constellation": "qam16", "snr_db": 10, "trials": 200}
RIDGE = """
import numpy as np

def ridge(H, y, levels, alpha=1.0, passes=1):
    gram = H.mT @ H + np.multiply(alpha, np.eye(4))
    return passes * np.linalg.solve(gram, H.mT @ y[..., None])[..., 0]
"""


@pytest.mark.parametrize("label", [None, "Mine"])
@pytest.mark.parametrize("values", [[0.1, 30], "1:29:30", [[1, 1, 1, 1], [0, 0, 50, 50]]])
def test_it_equals_an_entry_for_each_value_and_its_config_runs_again(values, label):
    write("mine.py", RIDGE)
    entry = {"name": "mine:ridge", "each": {"alpha": values, "passes": [1, -1]}}
    result = experiment(detectors=entry | ({"label": label} if label else {}), **LINK)
    values = [1, 30] if isinstance(values, str) else values
    apart = [{"name": "mine:ridge", "alpha": v, "passes": p} for v in values for p in (1, -1)]
    errors = [row["bit_errors"] for row in experiment(detectors=apart, **LINK).rows]
    assert [row["bit_errors"] for row in result.rows] == errors
    assert len(set(errors)) == 4
    assert result.rows[-1]["label"] == f"{label or 'mine:ridge'}, alpha = {values[1]}, passes = -1"
    assert result.rows[0].get("family") == label
    assert run_experiment(result.config).rows == result.rows


def test_for_our_own_keys_it_is_a_list():
    keys = {"alpha": [1, 2], "restarts": [1, 3]}
    listed, each = (
        experiment(detectors={"name": "gibbs", **entry}, iterations=2, **LINK).rows
        for entry in (keys, {"each": keys})
    )
    assert each == listed


def test_a_plugin_with_a_parameter_of_that_name_keeps_getting_it():
    def own(H, y, levels, each):
        assert each == {"a": [1, 2]}
        return np.sign(y)

    assert len(experiment(detectors={"name": own, "each": {"a": [1, 2]}}, **LINK).rows) == 1


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"each": [1, 2]}, "needs keys and their values"),
        ({"each": {"k": [1, 2]}, "k": 3}, "'k' is given both here and beside it"),
        ({"each": {"label": ["a", "b"]}}, "'label' takes one value"),
        ({"each": {"k": []}}, "the list is empty"),
        ({"each": {"width": [1, 2]}}, "unknown key 'width'"),
    ],
)
def test_what_it_cannot_mean_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        experiment(detectors={"name": "kbest", **keys}, **LINK)
