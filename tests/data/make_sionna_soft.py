"""Writes sionna_soft.npz. Run it with the Python of the peers' environment."""

from pathlib import Path

import numpy as np

# Both base graphs, each count of columns in use, fillers, and every set of lifting sizes.
CODES = [(12, 24), (20, 100), (57, 120), (100, 110), (192, 400), (193, 600), (292, 320), (293, 320)]
CODES += [(500, 1000), (512, 1024), (561, 1200), (641, 1000), (768, 1024), (1100, 1200)]
CODES += [(2000, 8000), (3824, 5720), (3825, 5720), (5000, 6000), (7500, 10000), (8448, 25344)]


def main():
    import torch
    from sionna.phy import mimo
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

    rng, arrays, double = np.random.default_rng(1), {}, {"precision": "double"}

    def gaussian(*shape):
        return np.round(rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2), 3)

    def record(name, detector, bits, prior=False, is_real=False):
        H, y = 2 * gaussian(30, 4, 3), 3 * gaussian(30, 4)
        given = [y.real, H.real] if is_real else [y, H]
        tensors = [torch.tensor(a + 0j) for a in (*given, np.tile(np.eye(4), (30, 1, 1)))]
        if prior:
            arrays[f"{name}_prior"] = np.round(2 * rng.standard_normal((30, 3, bits)), 2)
            tensors.append(torch.tensor(arrays[f"{name}_prior"]))
        arrays.update({f"{name}_y": given[0], f"{name}_H": given[1]})
        arrays[f"{name}_llr"] = detector(*tensors).numpy()

    for name, method in (("exhaustive", "app"), ("ml", "maxlog")):
        search = mimo.MaximumLikelihoodDetector("bit", method, 3, "qam", 4, **double)
        record(name, search, 4)
        record(f"{name}-prior", search, 4, prior=True)
    for name in ("zf", "lmmse"):
        record(name, mimo.LinearDetector(name, "bit", "app", "qam", 6, **double), 6)
    record("pic", mimo.MMSEPICDetector("bit", "app", 1, "qam", 4, **double), 4, prior=True)
    ep = mimo.EPDetector("bit", 2, **double)  # it demaps by max-log, which is exact for QPSK
    ep._es = torch.tensor(0.5, dtype=torch.float64)  # see make_sionna.py
    record("ep", ep, 2)
    record("kbest", mimo.KBestDetector("bit", 3, 6, "pam", 2, **double), 2, is_real=True)

    for k, n in CODES:
        bits = np.random.default_rng(k).integers(2, size=(2, k))
        for size in (1, 2) if n < 2000 else (1,):
            encoder = LDPC5GEncoder(k, n, num_bits_per_symbol=size if size > 1 else None)
            words = encoder(torch.tensor(bits, dtype=torch.float32)).numpy()
            arrays[f"code_{k}_{n}_{size}"] = np.packbits(words.astype(np.uint8), axis=1)
    arrays["decoder_in"] = np.round(rng.normal(-0.6, 1.5, (20, 200)), 2)
    decoder = LDPC5GDecoder(
        LDPC5GEncoder(100, 200, **double),
        cn_update="boxplus",
        hard_out=False,
        return_infobits=False,
        num_iter=4,
        **double,
    )
    arrays["decoder_out"] = decoder(torch.tensor(arrays["decoder_in"])).numpy()
    np.savez_compressed(Path(__file__).with_name("sionna_soft.npz"), **arrays)


if __name__ == "__main__":
    main()
