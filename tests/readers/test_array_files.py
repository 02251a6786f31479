"""Files of arrays, in every format."""

import gzip
import pickle
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from conftest import experiment, write
from saving import save
from scipy import io

from mimo_gibbs import InputError
from mimo_gibbs.model.channels.registry import parse_channel
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.readers.arrays.axes import parse_roles
from mimo_gibbs.readers.arrays.files import ArrayFile
from mimo_gibbs.recorded.capture import Directions, read_recording

pytestmark = pytest.mark.usefixtures("quickly")

RNG = np.random.default_rng(1)


def read(path, axes=None):
    return read_recording(
        path, CONSTELLATIONS["bpsk"], Directions(axes=axes and parse_roles(axes))
    )[0]


def complex_normal(*shape):
    return RNG.standard_normal(shape) + 1j * RNG.standard_normal(shape)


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
        ({"y": np.ones((5, 0, 3))}, "H is 5x3x2, y is 5x0x3"),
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


@pytest.mark.parametrize("name", ["H.dat", "Capture", "run.1/H"])
def test_a_channel_file_may_have_any_name(name):
    H = RNG.standard_normal((3, 2))
    Path(name).parent.mkdir(exist_ok=True)
    with Path(name).open("wb") as file:
        np.save(file, H)
    channel, *_ = parse_channel(name).fitted(None, None)
    assert channel.basis() == parse_channel(H).fitted(None, None)[0].basis()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("H.txt", r"H\.txt: not a .npz.*text is not read.*numpy.loadtxt"),
        ("H.bin", r"H\.bin: not a .npz, .npy, .mat or HDF5 file; save"),
        ("Missing.csv", r"Missing\.csv: cannot be read: No such file"),
        ("kroneker", "did you mean 'kronecker'"),
    ],
)
def test_a_channel_that_cannot_be_read_gets_the_true_reason(name, message):
    write("H.txt", "1 0\n0 1\n")
    np.eye(2).tofile("H.bin")
    with pytest.raises(InputError, match=message):
        experiment(snr_db=1, channel=name)


def test_a_file_never_hides_a_model():
    write("identity", "")
    assert parse_channel("identity").name == "identity"


def variable(path, name="H"):
    return ArrayFile.open(Path(path), name).read(name, "").whole()


@pytest.mark.parametrize("part", ["i2", "f4", "f8", ">f8"])
@pytest.mark.parametrize("names", [("real", "imag"), ("re", "im"), ("r", "i")])
def test_records_of_two_parts_are_complex_numbers(part, names):
    np.save("x.npy", np.array([(1, 2), (3, -4)], [(name, part) for name in names]))
    assert variable("x.npy").tolist() == [1 + 2j, 3 - 4j]


@pytest.mark.parametrize("name", ["a,short", "complex,a", "a,complex", "a,a,a"])
def test_parts_must_be_two_real_arrays_of_one_shape(name):
    np.savez("x.npz", a=[1, 2], short=[1], complex=[1j, 2])
    with pytest.raises(InputError, match="must be two real arrays of one shape"):
        variable("x.npz", name)


@pytest.mark.parametrize(("name", "version"), [("x.dat", "5"), ("x.MAT", "4")])
def test_a_matlab_file_is_known_by_its_header_or_else_its_suffix(name, version):
    io.savemat(name, {"H": [[1.0, 2.0]]}, appendmat=False, format=version)
    assert variable(name).tolist() == [[1, 2]]


def test_a_missing_file_is_not_called_damaged():
    with pytest.raises(InputError, match=r"x\.npz: cannot be read: No such file or directory$"):
        variable("x.npz")


@pytest.mark.filterwarnings("error")
def test_three_axes_in_the_usual_order_are_no_guess():
    np.save("x.npy", complex_normal(9, 3, 2))
    channel, *size = parse_channel("x.npy").fitted(None, None)
    assert size == [3, 2]
    assert "guess" not in str(list(channel.caveats()))


def test_stated_axes_may_be_among_those_that_matlab_drops():
    H = complex_normal(3, 2)
    io.savemat("x.mat", {"H": H, "y": np.ones((3, 1)), "noise_var": 1})
    np.testing.assert_array_equal(read(Path("x.mat"), "rx,tx,batch,batch").H, [H])


def test_noise_variances_have_the_batch_axes_of_H_but_no_parts():
    variances = RNG.random((5, 4))
    path = save("npz", H=np.ones((5, 4, 3, 2, 2)), y=np.ones((5, 4, 3, 2)), noise_var=variances)
    assert (read(path, "batch,batch,rx,tx,re-im").noise_var == variances.ravel()).all()


def test_matlab_drops_the_last_axis_of_a_batch_of_columns():
    H = RNG.standard_normal((40, 8))
    io.savemat("x.mat", {"H": H, "y": np.ones((40, 8)), "noise_var": 1})
    np.save("x.npy", H)

    def size(file, *asked):
        return parse_channel({"file": file, "axes": "batch,rx,tx"}).fitted(*asked)[1:]

    assert size("x.mat", None, None) == (8, 1)
    assert size("x.mat", 40, 8) == size("x.npy", None, None) == (40, 8)
    np.testing.assert_array_equal(read(Path("x.mat"), "batch,rx,tx").H, H[..., None])


@pytest.mark.parametrize("order", ["bRrTt", "bTRrt", "RTrtb"])
def test_several_rx_or_tx_axes_merge_in_order(order):
    H, y, s = complex_normal(7, 2, 3, 2, 2), complex_normal(7, 2, 3), RNG.choice([-1, 1], (7, 2, 2))
    axes = [{"b": "batch", "r": "rx", "t": "tx"}[letter] for letter in order.lower()]

    def stored(array, own):
        return np.einsum(f"{own}->{''.join(axis for axis in order if axis in own)}", array)

    arrays = {"H": stored(H, "bRrTt"), "y": stored(y, "bRr"), "s": stored(s, "bTt")}
    np.savez("x.npz", **arrays, noise_cov=4 * np.eye(6))
    recording, sent = read_recording(
        Path("x.npz"), CONSTELLATIONS["bpsk"], Directions(axes=parse_roles(axes))
    )
    np.testing.assert_allclose(2 * recording.H, H.reshape(7, 6, 4))
    np.testing.assert_allclose(2 * recording.y, y.reshape(7, 6))
    np.testing.assert_array_equal(recording.constellation.symbols(sent), s.reshape(7, 4))
    for source in ({"file": "x.npz"}, {"array": arrays["H"]}):
        channel, *size = parse_channel(source | {"axes": axes, "normalise": False}).fitted(None, 3)
        assert size == [6, 3]
        assert channel._matrices() is channel._matrices()  # merged once
        np.testing.assert_array_equal(
            channel.matrices(None, np.array([0.99]), 6, 3)[0], H[6].reshape(6, 4)[:, :3]
        )


@pytest.mark.parametrize(
    ("batch", "stored", "meant"),
    [
        ((3, 5), (3,), (3, 1)),
        ((3, 5), (5,), (1, 5)),
        ((3, 5), (3, 1, 1), (3, 1)),
        ((3, 6, 5), (3, 5), (3, 1, 5)),
    ],
)
def test_noise_variances_may_have_only_some_of_the_batch_axes(batch, stored, meant):
    variances = RNG.random(stored)
    H, y = complex_normal(*batch, 4, 2), complex_normal(*batch, 4)
    np.savez("x.npz", H=H, y=y, noise_var=variances)
    expected = np.broadcast_to(variances.reshape(meant), batch).ravel()
    np.testing.assert_array_equal(
        read(Path("x.npz"), "b," * len(batch) + "rx,tx").noise_var, expected
    )


def test_noise_covariances_may_have_one_of_the_batch_axes():
    y, deviations = complex_normal(3, 5, 4), np.array([1, 2, 4])[:, None, None]
    np.savez("x.npz", H=complex_normal(3, 5, 4, 2), y=y, noise_cov=deviations**2 * np.eye(4))
    np.testing.assert_allclose(read(Path("x.npz"), "b,b,rx,tx").y, (y / deviations).reshape(15, 4))


def test_a_covariance_is_one_matrix_over_all_merged_antennas():
    y, deviations = complex_normal(3, 5, 2, 2), RNG.uniform(1, 2, (3, 5, 1, 1))
    H = complex_normal(3, 5, 2, 2, 2)
    np.savez("x.npz", H=H, y=y, noise_cov=deviations**2 * np.eye(4))
    whitened = read(Path("x.npz"), "b,b,rx,rx,tx").y
    np.testing.assert_allclose(whitened, (y / deviations).reshape(15, 4))


def test_noise_variances_that_fit_two_axes_are_asked_about():
    np.savez("x.npz", H=np.ones((3, 3, 4, 2)), y=np.ones((3, 3, 4)), noise_var=[1, 2, 3])
    with pytest.raises(InputError, match=r"noise_var has 3 entries.* 3x3, in more than one way"):
        read(Path("x.npz"), "batch,batch,rx,tx")


def archive(*names):
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for name in names:
            file.writestr(name, "")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "refusal"),
    [
        (archive("archive/data.pkl", "archive/version"), "PyTorch file.*numpy.save"),
        (pickle.dumps(0x1950A86A20F9469CFC6C, 2), "PyTorch file"),
        (pickle.dumps({"H": [1]}), "a pickle, which is never loaded"),
        (b"\x40" + bytes(7) + b'{"H":', "safetensors"),
        (archive("xl/workbook.xml"), "Excel"),
        (archive("H.mat"), "zip archive with H.mat and no .npy file; unpack it"),
        (gzip.compress(b"MATLAB"), "compressed archive; unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_kind_is_named(content, refusal):
    Path("x.bin").write_bytes(content)
    with pytest.raises(InputError, match=f"x.bin: this is .*{refusal}"):
        ArrayFile.open(Path("x.bin"), "H")
