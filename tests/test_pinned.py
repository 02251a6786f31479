"""Saved counts outlive a release, so no detector or channel may change its counts unnoticed.

If one of these fails, either the law is the same, as with a faster kernel, and the new numbers are
pinned; or a wrong result was corrected, and its `revision` is raised too.
"""

import json

import numpy as np
import pytest
from conftest import DATA, experiment

from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.model.channels.registry import CHANNELS

pytestmark = pytest.mark.usefixtures("quickly")

PINNED = json.loads((DATA / "pinned.json").read_bytes())


QAM = {"tx": 3, "rx": 4, "constellation": "qam16", "snr_db": 12}


SIGNS = {"n": 18, "snr_db": 8}


TDL = {"name": "tdl", "profile": "A", "delay_spread_ns": 300}
MATRICES = np.sin(np.arange(600.0) ** 2).reshape(50, 4, 3)


CASES = {
    **{f"{name}, 16-QAM": QAM | {"detectors": name} for name in DETECTORS},
    **{f"{name}, BPSK": SIGNS | {"detectors": name} for name in DETECTORS},
    **{
        f"{name}, soft": QAM | {"detectors": name, "metric": "gmi"}
        for name, kind in DETECTORS.items()
        if issubclass(kind, Soft)
    },
    **{name: QAM | {"rx": 3, "channel": name} for name in ("real", "kronecker", "identity")},
    "array": QAM | {"channel": MATRICES},
    "file": QAM | {"channel": "H.npy"},
    "iid": QAM,
    "rician": QAM | {"channel": {"name": "rician", "k_factor_db": 3}},
    "tdl": QAM | {"snr_db": 7, "code": {"k": 50, "n": 100}, "channel": TDL},
    "biased": QAM | {"detectors": {"name": "lmmse", "unbiased": False}},
    "pilots": QAM | {"pilots": 4},
    "marginal": SIGNS | {"detectors": {"name": "gibbs", "decision": "marginal", "start": "amp"}},
    "random order": QAM | {"detectors": {"name": "gibbs", "order": "random"}},
    "CSI error": QAM | {"csi_error_db": -15},
    "unequal users": QAM | {"user_power_db": [20, 0, -5], "detectors": "gibbs"},
    "importance": QAM | {"method": "importance", "snr_db": 18, "detectors": "ml"},
    "sum-product": QAM | {"snr_db": 7, "code": {"k": 50, "n": 100}},
    "min-sum": QAM
    | {"snr_db": 7, "code": {"k": 50, "n": 100, "decoder": "min-sum"}, "fading": "block"},
}


def counts(case):
    np.save("H.npy", MATRICES)
    (row,) = experiment(
        **{"trials": 100, "iterations": 10, "detectors": "lmmse"} | CASES[case]
    ).rows
    return [row["bit_errors"], row["vector_errors"]]


@pytest.mark.parametrize("case", CASES)
def test_counts_are_as_pinned(case):
    assert counts(case) == PINNED[case]


def test_every_channel_is_pinned():
    assert set(CHANNELS) <= set(PINNED)
