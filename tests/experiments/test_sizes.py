"""A config that asks for too many points or rows is refused, with their number."""

import pytest

from mimo_gibbs import InputError
from mimo_gibbs.experiments.load import load_settings

SNRS = "0:0.1:29.9"  # 300 of them
WIDTHS = {"name": "kbest", "k": "1:40"}
SIZES = "10:209"


@pytest.mark.parametrize(
    ("name", "config", "amount"),
    [
        ("ber-vs-snr", {"detectors": [WIDTHS | {"k": "1:400"}]}, "120,000 points"),
        (
            "ber-vs-iter",
            {"iterations": 2000, "detectors": ["gibbs", "zf", "mhgd"]},
            "1,200,300 rows",
        ),
        ("convergence", {"iterations": 2000, "detectors": ["gibbs"]}, "1,200,000 rows"),
        ("complexity", {"n": "4:13", "detectors": [WIDTHS]}, "120,000 points"),
        ("sweep", {"vary": {"seed": "1:10"}, "detectors": [WIDTHS]}, "108,000 points or more"),
        ("bounds", {"n": SIZES, "pi_snr_db": "1:30", "alpha": "1:10"}, "120,000 points"),
        (
            "ber-vs-iter",
            {"vary": {"seed": "1:10"}, "detectors": "gibbs", "iterations": 400},
            "1,080,000 rows or more",
        ),
        ("bounds", {"n": SIZES, "alpha": "1:201"}, "100,200 points"),
        ("mixing", {"n": SIZES, "alpha": [1, 2]}, "120,000 points"),
        ("alpha", {"n": "2:4001"}, "1,200,000 rows"),
    ],
)
def test_the_amount_is_named(name, config, amount):
    with pytest.raises(InputError, match=f"this asks for {amount}"):
        load_settings({"n": 4, "snr_db": SNRS} | config, name)
