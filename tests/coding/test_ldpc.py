"""The LDPC code and its decoders."""

import re

import numpy as np
import pytest
from conftest import DATA, experiment

from mimo_gibbs import InputError
from mimo_gibbs.coding.graph import LIFTING_SIZES, lift
from mimo_gibbs.coding.ldpc import Ldpc
from mimo_gibbs.support import threads

pytestmark = pytest.mark.usefixtures("quickly")

SIONNA = np.load(DATA / "sionna_soft.npz")


LINK = {"rx": 4, "tx": 2, "constellation": "qam16", "snr_db": 5, "code": {"k": 100, "n": 202}}


@pytest.mark.parametrize("case", [name for name in SIONNA if name.startswith("code_")])
def test_the_encoder_equals_sionnas(case):
    k, n, size = map(int, case.split("_")[1:])
    bits = np.random.default_rng(k).integers(2, size=(2, k))
    words = Ldpc(k=k, n=n, interleaver=size > 1).encode(bits, size)
    assert (np.packbits(words, axis=1) == SIONNA[case]).all()


def test_every_lifting_size_encodes_words_that_decode_at_once():
    rng, used = np.random.default_rng(1), set()
    codes = [(22 * z - 1, 26 * z) for z in LIFTING_SIZES if z > 13] + [
        (6 * z, 30 * z) for z in range(2, 17)
    ]
    for k, n in [*codes, (4000, 15_000)]:  # the last repeats bits
        code, bits = Ldpc(k=k, n=n), rng.integers(2, size=(2, k))
        decoded = code.decode(20.0 * code.encode(bits, 1) - 10, 1)
        assert decoded.is_valid.all()
        assert (decoded.bits == bits).all()
        used.add(len(lift(k, n).rows[0]))
    assert used == set(LIFTING_SIZES)
    assert len(used) == 51


def plain_decoder(code, llrs):
    """Each rule as a textbook has them, on ln P(0) / P(1). It never stops early."""
    graph = lift(code.k, code.n)
    checks = np.split(graph.checks.edges, graph.checks.starts[1:-1])
    beliefs = np.zeros((len(llrs), graph.variables))
    beliefs[:, graph.sent] = -llrs
    messages = [np.zeros((len(llrs), len(check))) for check in checks]
    for _ in range(code.iterations):
        heard = beliefs.copy() if code.decoder == "sum-product" else beliefs
        for check, old in zip(checks, messages, strict=True):
            inputs = heard[:, check] - old
            others = np.stack([np.delete(inputs, i, axis=1) for i in range(len(check))], axis=1)
            if code.decoder == "sum-product":
                new = 2 * np.arctanh(np.tanh(others / 2).prod(axis=2))
            elif code.decoder == "normalised-min-sum":
                new = np.sign(others).prod(axis=2) * abs(others).min(axis=2) * code.factor
            else:
                new = np.sign(others).prod(axis=2) * (abs(others).min(axis=2) - code.offset).clip(0)
            beliefs[:, check] += new - old
            old[:] = new
    return -beliefs[:, graph.sent]


@pytest.mark.parametrize("decoder", ["sum-product", "min-sum", "normalised-min-sum"])
def test_the_decoders_follow_their_rules(decoder):
    code, llrs = Ldpc(k=100, n=200, decoder=decoder, iterations=4), SIONNA["decoder_in"]
    decoded = code.decode(llrs, 1)
    assert not decoded.is_valid.any()  # so none stopped early
    np.testing.assert_allclose(decoded.extrinsic + llrs, plain_decoder(code, llrs), atol=1e-3)
    if decoder == "sum-product":
        np.testing.assert_allclose(decoded.extrinsic + llrs, SIONNA["decoder_out"], atol=1e-3)


@pytest.mark.parametrize("decoder", ["sum-product", "min-sum"])
def test_a_word_stops_early_whatever_its_neighbours_do(decoder):
    llrs = np.random.default_rng(1).normal(-2.5, 2.2, (40, 200))
    short, long = (Ldpc(k=100, n=200, decoder=decoder, iterations=k) for k in (6, 50))
    early = short.decode(llrs, 1)
    assert 0 < early.is_valid.sum() < 40
    assert (long.decode(llrs[early.is_valid], 1).extrinsic == early.extrinsic[early.is_valid]).all()
    assert not long.decode(0 * llrs, 1).is_valid.any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"code": {"k": 9000, "n": 20_000}}, "from 12 to 8,448"),
        ({"code": {"k": 128, "n": 138}}, "even without noise.*Use n = 1"),
        ({"code": {"k": 100, "n": 100}}, "from 0.025 to 0.95"),
        ({"code": {"k": 5000, "n": 24_000}}, "over 3,840"),
        ({"code": {"k": 100, "n": 202, "interleaver": True}}, "multiple of the 4 bits"),
        ({"code": {"name": "polar", "k": 100, "n": 200}}, "unknown code"),
        ({"code": None, "metric": "bler"}, "needs a 'code'"),
        ({"code": None, "passes": 2}, "needs a 'code'"),
        ({"metric": "ser"}, "choose bler"),
        ({"method": "importance"}, "takes no code"),
    ],
)
def test_impossible_settings_give_the_limits(changes, message):
    with pytest.raises(InputError, match=message):
        experiment(**LINK | changes)


@pytest.mark.parametrize("k", [12, 40, 100, 128, 200, 292, 293])
def test_a_code_is_refused_just_where_it_cannot_decode_without_noise(k):
    bits = np.random.default_rng(1).integers(2, size=(16, k))
    for n in range(-(-20 * k // 19), k + k // 4 + 4):
        unchecked = Ldpc.model_construct(k=k, n=n)
        decoded = unchecked.decode(40.0 * unchecked.encode(bits, 1) - 20, 1)
        if (decoded.bits == bits).all():
            Ldpc(k=k, n=n)
        else:
            with pytest.raises(ValueError, match="even without noise"):
                Ldpc(k=k, n=n)


def test_an_abandoned_decoder_gives_nothing_to_compute_on(monkeypatch):
    monkeypatch.setattr(threads, "_NEVER", np.ones(1, bool))
    with pytest.raises(threads.AbandonedError):
        Ldpc(k=100, n=200).decode(SIONNA["decoder_in"], 1)


def test_a_low_rate_repeats_the_circular_buffer_and_adds_up_the_repeats():
    """Base graph 2 has 50 blocks of 72 bits in its buffer here, less the fillers."""
    k, buffer = 560, 50 * 72 - (10 * 72 - 560)
    once, thrice = Ldpc(k=k, n=buffer), Ldpc(k=k, n=3 * buffer)
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=(4, k))
    words = thrice.encode(bits, 1)
    assert (words == np.tile(once.encode(bits, 1), 3)).all()
    llrs = rng.normal(0.45 * (2.0 * words - 1), np.sqrt(0.9))
    summed = llrs.reshape(4, 3, buffer).sum(axis=1)
    assert (thrice.decode(llrs, 1).bits == once.decode(summed, 1).bits).all()
    assert (thrice.decode(llrs, 1).bits == bits).all()


@pytest.mark.parametrize("decoder", ["sum-product", "min-sum", "normalised-min-sum"])
@pytest.mark.parametrize("iterations", [1, 20])
@pytest.mark.parametrize(("k", "n"), [(192, 204), (200, 211), (100, 200)])
def test_errors_without_noise_are_foretold_and_the_cure_works(decoder, iterations, k, n):
    code = {"k": k, "n": n, "decoder": decoder, "iterations": iterations}
    config = {"n": 1, "channel": "identity", "snr_db": 60, "trials": 40, "detectors": "zf"}
    result = experiment(code=code, **config)
    assert any("even without noise" in note for note in result.notes) == (
        result.rows[0]["bler"] > 0
    )
    if cure := re.search(r"code.iterations to (\d+)", " ".join(result.notes)):
        cured = experiment(code=code | {"iterations": cure[1]}, **config)
        assert (cured.rows[0]["bler"], cured.notes) == (0, [])
    assert cure or (k, decoder) != (192, "sum-product")


def test_repeated_bits_add_up_wherever_the_interleaver_has_put_them():
    """The standard writes the bits into the rows of a table, and reads its columns."""
    plain = Ldpc.parse({"k": 20, "n": 400})
    llrs = np.random.default_rng(1).standard_normal((5, 400))

    def interleaved(words):
        return words.reshape(5, 4, 100).mT.reshape(5, 400)

    expected = plain.decode(llrs, 4)
    found = Ldpc.parse({"k": 20, "n": 400, "interleaver": True}).decode(interleaved(llrs), 4)
    np.testing.assert_allclose(found.extrinsic, interleaved(expected.extrinsic), atol=1e-3)
    assert (found.bits == expected.bits).all()
