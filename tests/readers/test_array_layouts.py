"""The layouts of public channel sets, and data that do not fit the model."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import cli, experiment, write
from scipy import io

import mimo_gibbs
from mimo_gibbs import InputError
from mimo_gibbs.cli import commands
from mimo_gibbs.readers.arrays import formats

pytestmark = pytest.mark.usefixtures("quickly")

BANK = np.random.default_rng(1).standard_normal((60, 8, 4, 2)) @ [1, 1j]


CAPTURE = mimo_gibbs.draw({"n": 4, "snr_db": 45, "constellation": "qpsk"}, 50)


H, Y, S = (CAPTURE[name] for name in "Hys")


def hdf5(name, **arrays):
    with h5py.File(name, "w") as file:
        file.update(arrays)


def cells(matrices):
    boxed = np.empty(len(matrices), object)
    boxed[:] = list(matrices)
    return boxed


def real_form(H):
    return np.block([[H.real, -H.imag], [H.imag, H.real]])


def stacked(vectors):
    return np.hstack([vectors.real, vectors.imag])


SUBCARRIERS = BANK.reshape(5, 12, 8, 4).transpose(0, 2, 3, 1)


BANKS = {
    "subcarriers, stated": (lambda: np.save("x.npy", SUBCARRIERS), {"axes": "batch,rx,tx,batch"}),
    "subcarriers, inferred": (lambda: np.save("x.npy", SUBCARRIERS), {}),
    "tx first": (lambda: np.save("x.npy", BANK.mT), {"axes": ["batch", "tx", "rx"]}),
    "re-im last": (lambda: np.save("x.npy", np.stack([BANK.real, BANK.imag], -1)), {}),
    "plain HDF5": (lambda: hdf5("x.h5", H=BANK), {}),
    "group": (lambda: hdf5("x.h5", **{"run/csi": BANK}), {"variable": "csi"}),
    "two variables": (lambda: hdf5("x.h5", H_r=BANK.real, H_i=BANK.imag), {}),
    "two names": (lambda: np.savez("x.npz", a=BANK.real, b=BANK.imag), {"variable": ["a", "b"]}),
    "struct": (lambda: io.savemat("x.mat", {"data": {"H": BANK.transpose(1, 2, 0)}}), {}),
    "cells": (lambda: io.savemat("x.mat", {"H": cells(BANK)}), {}),
    "real form": (lambda: np.save("x.npy", real_form(BANK)), {"real_form": True}),
}


@pytest.mark.parametrize("layout", BANKS)
def test_every_layout_gives_the_same_channels(layout):
    save, keys = BANKS[layout]
    save()
    config = {"rx": 8, "tx": 4, "snr_db": 10, "constellation": "qpsk"}
    read = mimo_gibbs.draw(config | {"channel": {"file": next(Path().glob("x.*")), **keys}}, 200)
    np.testing.assert_allclose(read["H"], mimo_gibbs.draw(config | {"channel": BANK}, 200)["H"])


def test_a_guess_is_warned_of_even_when_quiet():
    np.save("x.npy", BANK.reshape(60, 1, 8, 4))
    config = write("x.yaml", "snr_db: 5\ntrials: 16\ndetectors: lmmse\nchannel: x.npy")
    assert re.search(
        r"a guess.*batch,rx,tx,batch \(240 of 1x8\)", cli("ber-vs-snr", config, "-q").stderr
    )


CAPTURES = {
    "tx first": ({"H": H.mT}, ["--axes", "batch,tx,rx"]),
    "other names": ({"H": None, "y": None, "csi": H, "rx": Y}, ["--var", "H=csi", "--var", "y=rx"]),
    "several y each": ({"y": Y[:, None].repeat(3, 1), "s": S[:, None].repeat(3, 1)}, []),
    "real form": ({"H": real_form(H), "y": stacked(Y), "s": stacked(S), "noise_var": 0.5}, []),
    "integer symbols": ({"H": H / 2**0.5, "s": S * 2**0.5}, ["--constellation", "qpsk-integer"]),
    "tiny units": ({"H": H * 1e-9, "y": Y * 1e-9}, []),
}


def detect_command(changes, *arguments):
    arrays = {name: CAPTURE[name] for name in ("H", "y", "s", "noise_var")} | changes
    np.savez("x.npz", **{name: array for name, array in arrays.items() if array is not None})
    commands.main(
        ["detect", "x.npz", "--detector", "ml", "--constellation", "qpsk", *arguments],
        standalone_mode=False,
    )


@pytest.mark.parametrize("layout", CAPTURES)
@pytest.mark.filterwarnings("error:the data do not fit", "ignore:.*real form")
def test_every_capture_is_detected_without_errors(layout, capsys):
    changes, arguments = CAPTURES[layout]
    detect_command(changes, *arguments)
    lines = [line.split()[:2] for line in capsys.readouterr().out.splitlines()[1:4]]
    assert lines == [["BER", "0"], ["VER", "0"], ["SER", "0"]]


def test_a_missing_noise_var_names_the_file_and_the_way_out():
    with pytest.raises(InputError, match=r"x\.npz: no variable 'noise_var'.*--noise-var"):
        detect_command({"noise_var": None})


def test_octaves_own_format_is_named():
    with pytest.raises(InputError, match=r"x\.mat: .*Octave.*save -v7"):
        experiment(snr_db=5, channel=write("x.mat", "# Created by Octave 8.4.0\n# name: H\n"))


def test_the_size_limit_is_checked_from_the_header():
    with Path("x.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c16", "fortran_order": False, "shape": (10**8, 8, 4)}
        )
    with pytest.raises(
        InputError, match=f"51.2 GB, and the limit is {formats.MAX_BYTES // 10**9} GB"
    ):
        experiment(snr_db=5, channel="x.npy")
