"""Files of arrays, in every format."""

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
