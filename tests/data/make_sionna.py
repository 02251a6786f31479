"""Writes sionna.npz. Run it with the Python of the peers' environment, which `make bench` makes."""

from pathlib import Path

import numpy as np


def main():
    import torch
    from sionna.phy import mimo
    from sionna.phy.mapping import Constellation

    rng, arrays = np.random.default_rng(1), {}
    exact = {"hard_out": True, "precision": "double"}

    def record(name, detector, kind, bits, n, snr_db):
        def gaussian(*shape):
            parts = rng.standard_normal((2, *shape))
            return parts[0] if kind == "pam" else (parts[0] + 1j * parts[1]) / np.sqrt(2)

        points = Constellation(kind, bits, precision="double")().numpy()
        points = points.real if kind == "pam" else points
        H = np.round(gaussian(200, n, n) * np.sqrt(10 ** (snr_db / 10) / n), 2)
        y = np.einsum("bij,bj->bi", H, rng.choice(points, (200, n))) + gaussian(200, n)
        noise = np.tile(np.eye(n), (200, 1, 1))
        indices = detector(*(torch.tensor(a, dtype=torch.complex128) for a in (y, H, noise)))
        arrays.update({f"{name}_H": H, f"{name}_y": y, f"{name}_s": points[indices.numpy()]})

    # Real problems, on which Sionna's complex tree is the same as our real one.
    record("kbest_bpsk", mimo.KBestDetector("symbol", 12, 4, "pam", 1, **exact), "pam", 1, 12, 8)
    record("kbest_pam4", mimo.KBestDetector("symbol", 8, 4, "pam", 2, **exact), "pam", 2, 8, 16)
    for name, bits, snr_db in (("ep_qpsk", 2, 8), ("ep_qam16", 4, 16)):
        detector = mimo.EPDetector("symbol", bits, **exact)
        # Sionna 2.2 starts from the sample variance of the levels, which is too large by
        # L / (L − 1). Ours starts from their energy, as published.
        detector._es = torch.tensor(0.5, dtype=torch.float64)
        record(name, detector, "qam", bits, 6, snr_db)
    np.savez_compressed(Path(__file__).with_name("sionna.npz"), **arrays)


if __name__ == "__main__":
    main()
