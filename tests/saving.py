"""Arrays saved as the users of each format would."""

from pathlib import Path

import h5py
import numpy as np
from scipy import io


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
