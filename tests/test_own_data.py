"""`mimo-gibbs detect`, and channels from files."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import DATA, assert_ber, cli, experiment, write
from scipy import io, stats

from mimo_gibbs import InputError, load_result
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.readers.arrays.axes import parse_roles
from mimo_gibbs.recorded.capture import Directions, read_recording

RNG = np.random.default_rng(1)


def save_v73(path, arrays):
    """As MATLAB does: axes reversed, complex numbers as pairs, and a text header."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            pairs = [("real", "f8"), ("imag", "f8")]
            file[name] = value.view(pairs) if np.iscomplexobj(value) else value
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save(kind, **arrays):
    """Save batch-first arrays as each format's users would."""
    if kind == "npz":
        np.savez("x.npz", **arrays)
        return Path("x.npz")
    matlab = {name: np.moveaxis(a, 0, -1) if np.ndim(a) else a for name, a in arrays.items()}
    matlab = {name: a[..., 0] if np.shape(a)[2:] == (1,) else a for name, a in matlab.items()}
    (io.savemat if kind == "mat" else save_v73)("x.mat", matlab)
    return Path("x.mat")


def read(path, axes=None):
    return read_recording(
        path, CONSTELLATIONS["bpsk"], Directions(axes=axes and parse_roles(axes))
    )[0]


def complex_normal(*shape):
    return RNG.standard_normal(shape) + 1j * RNG.standard_normal(shape)


@pytest.mark.parametrize("name", ["complex_qam16_4x4_16db", "complex_qpsk_4x4_8db"])
def test_detect_gives_the_oracles_symbols_bits_and_error_rate(name):
    path, constellation = DATA / "oracle" / f"{name}.npz", name.split("_")[1]
    done = cli(
        "detect", path, "--detector", "ml", "--constellation", constellation, "--out", "o.npz"
    )
    stored, ours = np.load(path), np.load("o.npz")
    np.testing.assert_allclose(ours["s_hat"], stored["ml"], atol=1e-6)
    right = np.isclose(stored["ml"], stored["s"])
    assert (ours["bits"][right] == stored["bits"][right]).all()
    assert f"BER   {np.mean(ours['bits'] != stored['bits']):.6g} " in done.stdout
    assert "complex matrices of 4x4 (rx x tx), mean power" in done.stderr
    assert ours["format_version"] == 1


def test_detect_takes_npy_files_and_options():
    np.save("H.npy", [[2, 1], [1, 3]])
    np.save("y.npy", [[1.1, -1.9], [-3, -4], [3, 4]])
    options = ["--noise-var", "0.5", "--set", "iterations=1e2", "--set", "alpha=4"]
    cli("detect", "H.npy", "--y", "y.npy", *options, "--out", "o.npz")
    assert np.load("o.npz")["s_hat"].tolist() == [[1, -1], [-1, -1], [1, 1]]


def test_detect_never_replaces_its_input():
    path = save("npz", H=np.eye(2), y=np.ones(2), noise_var=1)
    before = path.read_bytes()
    assert "would replace an input" in cli("detect", path, "--out", path, code=2).stderr
    assert path.read_bytes() == before


@pytest.mark.parametrize("kind", ["npz", "mat", "v7.3"])
@pytest.mark.parametrize(
    ("matrices", "vectors", "rx", "tx"),
    [
        (9, 9, 3, 2),
        (9, 9, 3, 3),
        (1, 9, 3, 2),
        (1, 1, 3, 2),
        (9, 9, 3, 1),
        (9, 9, 1, 3),
        (9, 9, 1, 1),
        (1, 1, 1, 1),
        (2, 2, 5, 3),
    ],
)
def test_every_format_and_shape_reads_back(kind, matrices, vectors, rx, tx):
    H, y = complex_normal(matrices, rx, tx), complex_normal(vectors, rx)
    recording = read(save(kind, H=H, y=y, noise_var=0.5))
    np.testing.assert_array_equal(recording.H, H, strict=True)
    np.testing.assert_array_equal(recording.y, y, strict=True)


@pytest.mark.parametrize("dtype", ["int8", "uint16", "float16", ">f8", "complex64", "longdouble"])
def test_any_numeric_type_and_memory_order(dtype):
    H = RNG.integers(0, 100, (5, 3, 2))
    stored = np.asfortranarray(H, dtype)
    assert (read(save("npz", H=stored, y=np.ones((5, 3)), noise_var=1)).H == H).all()


def test_a_cube_needs_its_axes_stated():
    H = RNG.standard_normal((4, 4, 4))
    path = save("npz", H=H, y=np.ones((4, 4)), noise_var=1)
    with pytest.raises(InputError, match=r"ambiguous.*--axes"):
        read(path)
    assert (read(path, "batch-last").H[1] == H[:, :, 1]).all()
    with pytest.raises(InputError, match=r"ambiguous.*'axes'"):
        experiment(snr_db=1, channel=path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"H": None, "channel": 1}, "no variable 'H'; those present: y, noise_var, channel"),
        ({"H": np.array([{}])}, "never loaded"),
        ({"H": np.array(["a"])}, "array of numbers"),
        ({"H": np.ones((2, 2, 2, 2))}, "2x2x2x2"),
        ({"y": np.ones((4, 3))}, "H is 5x3x2, y is 4x3"),
        ({"y": np.where(np.arange(15).reshape(5, 3) == 7, np.nan, 1)}, r"NaN at index \[2, 1\]"),
        ({"noise_var": [1, 1, 0, 1, 1]}, "at index 2"),
        ({"s": np.zeros((5, 2))}, "vector 0, stream 0"),
    ],
)
def test_bad_contents_name_their_cause(changes, message):
    arrays = {"H": np.ones((5, 3, 2)), "y": np.ones((5, 3)), "noise_var": 1} | changes
    with pytest.raises(InputError, match=message):
        read(save("npz", **{name: a for name, a in arrays.items() if a is not None}))


@pytest.mark.parametrize("kind", ["npz", "mat", "v7.3"])
@pytest.mark.parametrize("kept", [0, 3, 200])
def test_a_cut_file_is_a_clear_error(kind, kept):
    path = save(kind, H=np.ones((5, 3, 2)), y=np.ones((5, 3)), noise_var=1)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=path.name):
        read(path)


def test_one_matrix_gives_the_closed_form_of_zero_forcing():
    H = np.array([[1, 0.5], [0, 1], [2, -1]])
    np.save("H.npy", H)
    result = experiment(snr_db=6, channel="H.npy", trials=100_000, detectors=["zf"])
    noise_gains = np.diag(np.linalg.inv(H.T @ H)) * np.mean(H**2)
    assert_ber(result.rows[0], stats.norm.sf(np.sqrt(10**0.6 / 2 / noise_gains)).mean())
    assert "conditional on the 1 channels" in result.notes[0]


def test_scale_and_format_do_not_matter_and_a_singular_matrix_ends_nothing():
    H = complex_normal(20, 4, 3)
    H[7] = 0
    config = {"snr_db": 12, "constellation": "qam16", "trials": 500}
    plain = experiment(channel=save("npz", H=H), **config).rows
    scaled = experiment(channel=save("v7.3", H=1e-6 * H), **config).rows
    assert plain == [row | {"channel": "x.npz"} for row in scaled]


def test_unnormalised_power_is_echoed_and_warned_of_and_edits_are_noticed():
    Path("study").mkdir()
    config = write("study/x.yaml", "snr_db: 6\ntrials: 500\nchannel: {file: H.npy, normalise: no}")
    H, errors = RNG.standard_normal((30, 3, 2)), []
    for scale in (1, 0.01):
        np.save("study/H.npy", scale * H)
        messages = cli("ber-vs-snr", config).stderr
        assert "30 real matrices of 3x2" in messages
        assert ("normalise is off" in messages) == (scale != 1)
        errors.append(load_result("figures/x.json").rows[0]["bit_errors"])
    assert errors[1] > 2 * errors[0]
