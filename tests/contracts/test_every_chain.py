"""Each chain of ours that claims the posterior keeps it, at sizes that enumeration cannot reach."""

import numpy as np
import pytest
from conftest import experiment

from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.detectors.sampling.chain import Chain
from mimo_gibbs.model.channels.registry import CHANNELS

pytestmark = pytest.mark.usefixtures("quickly")

CLAIMS = {
    "gibbs": [
        {},
        {"alpha": "optimal", "restarts": 2},
        {"order": "permutation"},
        {"order": "random"},
    ],
    "tempering": [{"replicas": 1, "coldest": 1.3}],  # with more, the hot ones would start too cold
    "mixed-gibbs": [{"mixing": 0, "alpha": 0.8}],
}
ONLY_SEARCH = {"mhgd", "nag-mcmc"}
MATRICES = np.random.default_rng(0).standard_normal((20, 12, 12))
LINKS = [
    {"n": 40, "snr_db": 4},
    {"n": 170, "snr_db": 4, "trials": 150},
    {"n": 12, "constellation": "qam64", "snr_db": 14, "channel": "kronecker"},
    {
        "n": 12,
        "constellation": "pam4",
        "snr_db": 6,
        "channel": {"name": "rician", "k_factor_db": 3},
    },
    {
        "n": 12,
        "constellation": "qam16",
        "snr_db": 8,
        "channel": {"name": "array", "array": MATRICES},
    },
    {"n": 12, "snr_db": 2, "channel": {"name": "file", "file": "H.npy"}},
    {
        "n": 12,
        "constellation": "qpsk",
        "snr_db": 3,
        "channel": {"name": "tdl", "profile": "A", "delay_spread_ns": 30},
    },
    {"n": 20, "constellation": "pam8", "snr_db": 12, "channel": "identity"},
    {"n": 20, "snr_db": 3, "user_power_db": [25, 25] + [0] * 18},
]


def test_every_chain_and_channel_is_tried():
    assert {name for name, kind in DETECTORS.items() if issubclass(kind, Chain)} == {
        *CLAIMS,
        *ONLY_SEARCH,
    }
    channels = (link.get("channel", "iid") for link in LINKS)
    assert {each if isinstance(each, str) else each["name"] for each in channels} == set(CHANNELS)


@pytest.mark.parametrize("link", LINKS, ids=lambda link: str(link)[:70])
def test_it_keeps_the_posterior(link):
    np.save("H.npy", MATRICES)
    detectors = [{"name": name, **keys} for name, each in CLAIMS.items() for keys in each]
    detectors.append({"name": "mixed-gibbs", "mixing": 10, "label": "wrong"})
    rows = experiment(
        "convergence", detectors=detectors, iterations=5, **{"trials": 1500} | link
    ).rows
    for row in (row for row in rows if row["finding"]):
        assert row["posterior_rejected"] == (row["label"] == "wrong"), row["label"]
        assert "barely" not in row["finding"], row["label"]
