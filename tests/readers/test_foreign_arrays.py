"""Arrays as other programs leave them: behind links, beside objects, and as tensors."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from conftest import experiment
from saving import save_v73

from mimo_gibbs import InputError, detect
from mimo_gibbs.readers.arrays.files import ArrayFile

pytestmark = pytest.mark.usefixtures("quickly")

H = np.random.default_rng(1).standard_normal((8, 6, 3))


def read(path, name="H"):
    return ArrayFile.open(Path(path), name).read(name, "").whole()


@pytest.mark.parametrize("kind", ["soft", "hard", "external"])
def test_an_hdf5_link_is_followed(kind):
    with h5py.File("other.h5", "w") as other:
        other["data"] = H
    with h5py.File("x.h5", "w") as file:
        file["A/first/H"], file["A/second"] = np.ones((5, 4, 2)), H
        file["A/loop"] = h5py.SoftLink("/A")
        file["H"] = {
            "soft": h5py.SoftLink("/A/second"),
            "hard": file["A/second"],
            "external": h5py.ExternalLink("other.h5", "/data"),
        }[kind]
    assert (read("x.h5") == H).all()


def test_a_broken_link_is_named_and_no_other_array_is_taken():
    with h5py.File("x.h5", "w") as file:
        file["first/H"], file["H"] = H, h5py.ExternalLink("gone.h5", "/data")
    with pytest.raises(InputError, match=r"link to /data in gone\.h5, which is missing"):
        read("x.h5")


def test_a_matlab_string_beside_the_array_is_ignored():
    def tagged(kind, data):
        return struct.pack("<II", kind, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")

    def of_class(number):
        return tagged(6, struct.pack("<II", number, 0))

    handle = of_class(13) + tagged(5, struct.pack("<ii", 1, 1)) + tagged(1, b"")
    handle += tagged(6, struct.pack("<I", 0xDD000000))
    opaque = of_class(17) + tagged(1, b"note") + tagged(1, b"MCOS") + tagged(1, b"string")
    scipy.io.savemat("x.mat", {"H": H, "run": {"G": 2 * H}})
    with Path("x.mat").open("ab") as file:
        file.write(tagged(14, opaque + tagged(14, handle)))
    assert (read("x.mat") == H).all()
    assert (read("x.mat", "G") == 2 * H).all()


@dataclass
class Tensor:
    """Refuses to become an array just where PyTorch's does."""

    values: np.ndarray
    obstacle: str | None

    def __array__(self, *_, **__):
        if self.obstacle:
            raise RuntimeError(self.obstacle)
        return self.values

    def _without(self, obstacle):
        return replace(self, obstacle=None) if self.obstacle == obstacle else self

    def __getattr__(self, method):
        if method not in ("detach", "cpu", "resolve_conj", "resolve_neg", "float"):
            raise AttributeError(method)
        return lambda: self._without(method)

    def is_complex(self):
        return False

    def is_floating_point(self):
        return True

    def element_size(self):
        return 2 if self.obstacle == "float" else 4


@pytest.mark.parametrize("obstacle", ["detach", "cpu", "resolve_conj", "float"])
def test_a_tensor_is_taken_as_it_is(obstacle):
    y = [Tensor(row, obstacle) for row in 9 * H.sum(axis=2)]
    assert (detect(Tensor(9 * H, obstacle), y, "zf") == 1).all()


def test_the_readings_offered_include_the_right_one():
    scipy.io.savemat("x.mat", {"H": np.ones((1, 8, 4, 2))})
    with pytest.raises(InputError, match=r"ambiguous.*batch,rx,tx,re-im \(1 of 8x4\)"):
        experiment(channel="x.mat", snr_db=5)


def save_structs(kind, structs):
    """A cell array `log` of structs, and a struct `run` with a copy of it and an array `H`."""
    if kind == "mat":
        cells = np.empty((len(structs), 1), object)
        cells[:, 0] = structs
        scipy.io.savemat("x.mat", {"log": cells, "run": {"H": H, "packets": cells}})
        return

    def stored(parent, name, value):
        if isinstance(value, dict):
            group = parent.create_group(name)
            group.attrs["MATLAB_class"] = np.bytes_("struct")
            for field, inner in value.items():
                stored(group, field, inner)
        elif isinstance(value, str):
            parent[name] = np.array(list(map(ord, value)), np.uint16)
            parent[name].attrs["MATLAB_class"] = np.bytes_("char")
        else:
            parent[name] = value.T
        return parent[name].ref

    save_v73("x.mat", {"run/H": H})
    with h5py.File("x.mat", "r+") as file:
        references = [stored(file, f"#refs#/{i}", each) for i, each in enumerate(structs)]
        for name in ("log", "run/packets"):
            file.create_dataset(name, data=[references], dtype=h5py.ref_dtype)


@pytest.mark.parametrize("kind", ["mat", "v7.3"])
@pytest.mark.parametrize("count", [1, 8])
def test_a_field_is_read_from_a_cell_array_of_structs(kind, count):
    save_structs(kind, [{"csi": h, "note": "a", "raw": {"H": 2 * h}} for h in H[:count]])
    expected = np.moveaxis(H[:count], 0, -1).squeeze()
    np.testing.assert_array_equal(read("x.mat", "log.csi"), expected)
    np.testing.assert_array_equal(read("x.mat", "log.raw.H"), 2 * expected)
    np.testing.assert_array_equal(read("x.mat", "run.packets.csi"), expected)


@pytest.mark.parametrize("kind", ["mat", "v7.3"])
def test_structs_in_cells_name_their_fields_and_hide_no_other_variable(kind):
    save_structs(kind, [{"H": H[0], "rssi": H[0]}, {"H": H[1]}])
    np.testing.assert_array_equal(read("x.mat"), H)
    with pytest.raises(InputError, match=r"log holds structs.*: log\.H, log\.rssi"):
        read("x.mat", "log")
    with pytest.raises(InputError, match=r"no variable 'log\.csi'.*log\.rssi"):
        read("x.mat", "log.csi")
    with pytest.raises(InputError, match=r"cells of log\.rssi .* 6x3 and 0x0"):
        read("x.mat", "log.rssi")


def test_an_empty_struct_in_a_packet_is_passed_over():
    save_structs("v7.3", [{"csi": h, "extra": np.zeros(2)} for h in H])
    with h5py.File("x.mat", "r+") as file:
        file["#refs#/0/extra"].attrs.update(MATLAB_class=np.bytes_("struct"), MATLAB_empty=1)
    np.testing.assert_array_equal(read("x.mat", "log.csi"), np.moveaxis(H, 0, -1))
