"""The random streams, against the published algorithms and the laws they should follow."""

import numpy as np
import pytest
from conftest import Z
from scipy import stats

from mimo_gibbs.kernels import cache, elementary, jit, random
from mimo_gibbs.kernels.simd import WIDTH, load, scratch, store


@pytest.fixture
def kernel(monkeypatch):
    monkeypatch.setattr(cache, "_cache_folder", lambda: None)  # it would not notice edits here
    return jit.kernel


def scalar_xoshiro(state, bits, rotation, shift, state_rotation):
    def rotate(word, left):
        return (word << left | word >> (bits - left)) % 2**bits

    while True:
        yield (rotate((state[0] + state[3]) % 2**bits, rotation) + state[0]) % 2**bits
        shifted = (state[1] << shift) % 2**bits
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            state[target] ^= state[source]
        state[2] ^= shifted
        state[3] = rotate(state[3], state_rotation)


@pytest.mark.parametrize(
    ("variant", "constants", "published"),
    [
        (random.XOSHIRO_256, (64, 23, 17, 45), [41943041, 58720359, 3588806011781223]),
        (random.XOSHIRO_128, (32, 7, 9, 11), [641, 1573767, 3222811527]),
    ],
)
def test_generators_are_xoshiro(kernel, variant, constants, published):
    @kernel
    def fill(stream, variant, words):
        for i in range(len(words)):
            store(words[i], 0, random.next_words(stream, variant))

    word = np.dtype(f"uint{variant.bits}").type
    stream, words = random.new_stream(word), scratch(500, WIDTH, dtype=word)
    stream[:] = np.add.outer([1, 2, 3, 4], 1000 * np.arange(WIDTH)).ravel()
    seeds = stream.reshape(4, WIDTH).T.tolist()
    fill(stream, variant, words)
    assert words[:3, 0].tolist() == published
    for lane, seed in enumerate(seeds):
        expected = scalar_xoshiro(seed, *constants)
        assert words[:, lane].tolist() == [next(expected) for _ in words]


def test_seeding_is_splitmix64(kernel):
    stream = random.new_stream()
    kernel(lambda stream, key: random.seed(stream, key))(stream, np.uint64(1234567))
    assert stream[:3].tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@pytest.mark.parametrize(
    ("fill", "law", "is_single"),
    [
        (random.fill_uniform, stats.uniform, False),
        (random.fill_normal, stats.norm, False),
        (random.fill_logistic, stats.logistic, True),
        (random.fill_gumbel, stats.gumbel_r, True),
    ],
)
@pytest.mark.slow
def test_draws_follow_their_law_into_the_tails(kernel, fill, law, is_single):
    seed = random.seed_single if is_single else random.seed

    @kernel
    def draw(stream, row):
        seed(stream, np.uint64(1))
        fill(stream, row)

    row = scratch(4_000_000, dtype=np.float32 if is_single else np.float64)
    draw(random.new_stream(np.uint32 if is_single else np.uint64), row)
    row = row.astype(float)
    levels = law.cdf(row)
    assert np.isfinite(row).all()
    assert stats.kstest(levels, "uniform").pvalue > 1e-5
    for tail in (levels < 1e-4, levels > 1 - 1e-4):
        assert abs(tail.sum() - 400) < Z * 20
    for lag in (1, WIDTH):
        assert abs(np.corrcoef(row[lag:] ** 2, row[:-lag] ** 2)[0, 1]) < Z / np.sqrt(len(row))


def test_a_sine_that_rounds_above_one_still_gives_a_normal(kernel):
    stream, row = random.new_stream(), scratch(2 * WIDTH)  # all-zero words give the angle −π/2
    kernel(lambda stream, row: random.fill_normal(stream, row))(stream, row)
    assert np.isfinite(row).all()


@pytest.mark.parametrize(
    ("dtype", "precision", "error"),
    [(np.float64, elementary.DOUBLE, 1e-11), (np.float32, elementary.SINGLE, 1e-6)],
)
def test_logarithm(kernel, dtype, precision, error):
    @kernel
    def take_logs(row, precision):
        for start in range(0, len(row), WIDTH):
            store(row, start, elementary.log(load(row, start), precision))

    row = scratch(4096, dtype=dtype)
    row[:] = np.geomspace(1e-20, 1e20, len(row))
    expected = np.log(row.astype(float))
    take_logs(row, precision)
    np.testing.assert_allclose(row, expected, rtol=error, atol=error)


@pytest.mark.parametrize("law", ["uniform", "normal"])
def test_a_shape_may_be_given_as_numpy_takes_it(law):
    def draw(*lengths, **size):
        return getattr(random.Draws(random.vector_keys("test", 0, 5)), law)(*lengths, **size)

    expected = draw(3, 4)
    assert expected.shape == (5, 3, 4)
    for same in (draw((3, 4)), draw([3, np.int64(4)]), draw(size=(3, 4)), draw(np.array([3, 4]))):
        np.testing.assert_array_equal(same, expected)
    assert (draw().shape, draw(()).shape, draw(size=2).shape) == ((5,), (5,), (5, 2))
    for bounds, size in [((0, 1, (3, 4)), {}), ((0, 1), {"size": 3}), ((0.5,), {}), ((-1, 1), {})]:
        with pytest.raises(TypeError, match="take only a shape"):
            draw(*bounds, **size)
