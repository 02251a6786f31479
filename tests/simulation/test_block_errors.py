"""Coded links."""

import numpy as np
import pytest
from conftest import Z, experiment

import mimo_gibbs
from mimo_gibbs.detectors.base import DETECTOR_REVISION
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.measurements.block_errors import BlockErrors
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts

pytestmark = pytest.mark.usefixtures("quickly")

LINK = {"rx": 4, "tx": 2, "constellation": "qam16", "snr_db": 5, "code": {"k": 100, "n": 202}}


@pytest.mark.parametrize(
    ("link", "errors", "blocks"),
    [
        (
            {
                "n": 1,
                "channel": "identity",
                "constellation": "qpsk",
                "ebn0_db": 1.5,
                "code": {"k": 500, "n": 1000},
            },
            521,
            7000,
        ),
        (
            {
                "tx": 4,
                "rx": 16,
                "constellation": "qam16",
                "snr_db": 1.01,
                "code": {"k": 512, "n": 1024},
            },
            9595,
            16_384,
        ),
    ],
)
def test_block_error_rates_agree_with_sionnas(link, errors, blocks):
    (row,), theirs = (
        experiment(trials=3000 // link.get("tx", 1), detectors="lmmse", **link).rows,
        errors / blocks,
    )
    ours = (row["bler_high"] - row["bler_low"]) / 3.92
    assert abs(row["bler"] - theirs) < Z * np.hypot(ours, np.sqrt(theirs * (1 - theirs) / blocks))


@pytest.mark.parametrize("name", ["bpsk", "pam8", "qam64", "qam256"])
@pytest.mark.parametrize("channel", ["complex", "identity", "kronecker"])
def test_every_constellation_and_channel_carries_a_code(name, channel):
    code = {"k": 40, "n": 96 + (channel == "identity"), "interleaver": channel == "complex"}
    config = {"n": 2, "constellation": name, "channel": channel, "code": code, "trials": 20}
    noise, clear = experiment(snr_db=[-30, 60], detectors="lmmse", **config).rows
    assert (noise["bler"], clear["bler"], clear["bits"]) == (1, 0, 20 * 2 * 40)


def test_eb_n0_is_per_information_bit():
    config = {"n": 1, "constellation": "qam16", "code": {"k": 100, "n": 400}, "trials": 1}
    assert experiment(ebn0_db=3, detectors="zf", **config).rows[0]["snr_db"] == pytest.approx(3)


def test_block_fading_keeps_one_channel_for_a_frame():
    for fading, channels in (("fast", 102), ("block", 2)):
        data = mimo_gibbs.draw(LINK | {"fading": fading}, 102)
        assert len(np.unique(data["H"], axis=0)) == channels


def test_further_passes_help_a_detector_that_uses_priors():
    config = LINK | {"rx": 4, "tx": 4, "snr_db": 12, "trials": 400}
    lmmse, once, thrice = experiment(
        detectors=["lmmse", {"name": "pic", "passes": [1, 3]}], **config
    ).rows
    assert lmmse["block_errors"] == once["block_errors"]
    assert thrice["bler_high"] < once["bler_low"]


def test_workers_and_resuming_do_not_change_a_row(simulated):
    config = LINK | {"passes": 2, "fading": "block", "detectors": ["ep", "gibbs"], "iterations": 5}
    experiment(trials=37, out="out", workers=1, **config)
    resumed = experiment(trials=150, out="out", workers=3, **config).rows
    assert sum(size for _, size in simulated) == 2 * 150
    assert resumed == experiment(trials=150, workers=2, **config).rows


def test_the_clip_acts_on_a_coded_link():
    config = LINK | {"snr_db": 8, "trials": 100, "detectors": "lmmse"}
    (usual,), (tight,) = (experiment(llr_clip=clip, **config).rows for clip in (20, 0.5))
    assert usual["bler_high"] < tight["bler_low"]


def test_posterior_feedback_is_the_extrinsic_one_plus_the_detectors_llrs():
    def second_pass(feedback):
        seen = []

        def spy(H, y, levels, prior):
            seen.append((prior, np.sin(np.arange(prior.size) ** 2).reshape(prior.shape)))
            return seen[-1][1]

        experiment(detectors=[{"name": spy, "feedback": feedback}], **config)
        return next(each for each in seen if each[0].any())

    config = LINK | {"code": {"k": 100, "n": 200}, "passes": 2, "trials": 1, "workers": 1}
    (extrinsic, llrs), (posterior, _) = map(second_pass, ("extrinsic", "posterior"))
    np.testing.assert_allclose(posterior, extrinsic + llrs, atol=1e-6)


def test_posterior_feedback_helps_mmse_pic():
    detectors = [{"name": "pic", "feedback": ["extrinsic", "posterior"]}]
    config = LINK | {"rx": 4, "tx": 4, "snr_db": 11, "passes": 3, "trials": 600}
    _, posterior = experiment(
        detectors=detectors, baseline="MMSE-PIC, feedback = extrinsic", **config
    ).rows
    assert posterior["excess_high"] < 0


def test_only_counts_that_a_correction_touches_rest_on_a_new_revision():
    link = Link(2, 2, 0)

    def is_corrected(kind, name, is_soft=True, **keys):
        detector = build_detector(name, {})
        basis = kind(detector.for_soft_output() if is_soft else detector, **keys).basis(link)
        return basis != {DETECTOR_REVISION: 1}

    assert is_corrected(BlockErrors, "beam")
    assert is_corrected(BlockErrors, "tempering", passes=2)
    assert not is_corrected(BlockErrors, "tempering")
    assert not is_corrected(BlockErrors, "ep", passes=2)
    assert not is_corrected(ErrorCounts, "beam", is_soft=False)
