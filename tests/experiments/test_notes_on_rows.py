"""Each note on a result, for made-up rows on both sides of its condition."""

import pytest

from mimo_gibbs.experiments.comparison.notes import result_caveats

ROW = {"label": "A", "detector": "zf", "snr_db": 4, "trials": 2000, "search_failures": 0}
RARE = {"method": "importance", "ver": 0.1, "ver_high": 0.21}
FLOOR = {"stop": {"floor": 0.01}, "snr_db": [4, 8]}
COST = {"n": 3, "ber": 0.2, "ml_ber": 0.1, "iterations": 7}
VARIED = {"varied": "rx", "value": 1, "ber": 0.1, "ber_se": 0.01, "ver": 0.2}
STALL = {"start": "random", "constellation": "qam16", "search_failures": 20, "vector_errors": 39}


def notes(changes, config):
    config = {"experiment": "ber-vs-snr", "metric": "ber"} | config
    return list(result_caveats([ROW | each for each in changes], config))


@pytest.mark.parametrize(
    ("changes", "config", "words"),
    [
        ([RARE | {"snr_db": 9}, RARE], {}, "A is not exact, and from 4 dB"),
        ([RARE | {"detector": "ml", "decision": "marginal"}], {}, "A is not exact"),
        ([{"ber_high": 0.009}], FLOOR, "A is below 0.01 at 4 dB"),
        (
            [{"ber_high": 0.009, "ebn0_db": 1}],
            {"stop": FLOOR["stop"], "ebn0_db": [1, 2]},
            "0.01 at 1 dB",
        ),
        ([{"exhausted": 3}] * 2, {}, "A at 4 dB ran out of its node budget on 3 of 2,000"),
        ([COST | {"exhausted": 3}], {}, "the ML reference of A at 4 dB"),
        ([COST | {"exhausted": 3, "detector": "las"}], {}, "so that row is not exact ML"),
        ([{"exhausted": 3, "detector": "ml"}], {"method": "importance"}, "from plain draws"),
        ([{"exhausted": 3, "detector": "box"}], {}, "A at 4 dB stopped short of its tolerance"),
        ([COST | {"macs_is_bound": 1, "iterations": None}], {}, "does not buy ML's BER"),
        (
            [{"baseline_exhausted": 5, "excess": 0}],
            {},
            "baseline of A at 4 dB ran out of its node budget on 5",
        ),
        ([{"beyond_precision": 1, "snr_db": s} for s in (90, 80)], {}, "from 80 dB the noise"),
        ([{"alpha_fallback": 1}, {"snr_db": 9}], {}, "no root at 4 dB"),
        ([{"alpha_fallback": 1, "snr_db": s} for s in (2, -1, 0)], {}, "no root at -1 to 2 dB"),
        ([COST | {"needs_slack": 1}], {}, "its BER is 0.2, and ML's 0.1"),
        ([COST | {"macs_is_bound": 1}], {}, "did not reach ML's BER in 7 iterations"),
        ([{"search_failures": None}], {}, "so those cells are empty. "),
        ([{"search_failures": None}], {"experiment": "ber-vs-iter"}, "has no curve against"),
        ([VARIED, VARIED | {"value": 2}], {}, "rx has no effect here"),
        ([STALL], {}, "the chains of 'A' stall"),
        ([STALL | {"detector": "mine:move"}], {}, "your move can reach every level"),
    ],
)
def test_a_row_that_could_mislead_gets_one_note(changes, config, words):
    (note,) = notes(changes, config)
    assert words in note


@pytest.mark.parametrize(
    ("changes", "config"),
    [
        ([RARE | {"ver_high": 0.19}], {}),
        ([RARE | {"search_failures": 1}], {}),
        ([RARE | {"detector": "ml"}], {}),
        ([RARE | {"method": "plain"}], {}),
        ([{"ber_high": 0.011}], FLOOR),
        ([{"ber_high": 0.009, "snr_db": 8}], FLOOR),
        ([{"ber_high": 0.009, "ver_high": 0.02}], FLOOR | {"metric": "ver"}),
        ([COST], {}),
        ([COST | {"macs_is_bound": 1, "iterations": None, "ml_ber": None}], {}),
        ([STALL | {"start": None}], {}),
        ([STALL | {"decision": "marginal"}], {}),
        ([{"search_failures": None, "bler": 0.1}], {}),
        ([{"search_failures": None, "count_streams": "1"}], {}),
        ([STALL | {"vector_errors": 40}], {}),
        ([STALL | {"search_failures": 19, "vector_errors": 19}], {}),
        ([STALL, STALL | {"search_failures": 0}], {}),  # only the last iteration counts
        ([STALL], {"experiment": "ber-vs-alpha"}),
        ([VARIED], {}),
        ([VARIED, VARIED | {"value": 2}, VARIED | {"value": 3, "ber_se": 0.02}], {}),
        ([VARIED | {"ber": 0, "value": value} for value in (1, 2)], {}),
    ],
)
def test_a_row_just_short_of_that_gets_none(changes, config):
    assert notes(changes, config) == []


def test_only_importance_sampling_falls_back_on_plain_draws():
    (note,) = notes([{"exhausted": 3, "detector": "ml"}], {})
    assert "plain draws" not in note
