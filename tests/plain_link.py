"""A plain simulation of any config, from the manual's formulas, with a brute-force receiver.

It shares only the LDPC encoder and decoder with the package, which are tested on their own.
"""

from itertools import product

import numpy as np

from mimo_gibbs.coding.ldpc import Ldpc

BITS = {"bpsk": 1, "pam4": 2, "pam8": 3, "qpsk": 2, "qam16": 4, "qam64": 6, "qam256": 8}


def modulate(bits, name):
    """3GPP TS 38.211, 5.1: the label lies along the last axis."""

    def axis(own):
        signs = 1 - 2.0 * np.moveaxis(own, -1, 0)
        value = signs[-1]
        for power, sign in enumerate(signs[-2::-1], start=1):
            value = sign * (2**power - value)
        return value / np.sqrt((4 ** len(signs) - 1) / 3)

    if name.startswith("q"):
        return (axis(bits[..., ::2]) + 1j * axis(bits[..., 1::2])) / np.sqrt(2)
    return axis(bits)


def gaussian(rng, shape, is_complex):
    if is_complex:
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
    return rng.standard_normal(shape)


class Candidates:
    """Every vector of symbols, with its likelihood for each y = H s + v of unit noise."""

    def __init__(self, H, y, name):
        tx = H.shape[2]
        self.shape = len(y), tx, BITS[name]
        self.bits = np.array(list(product([0.0, 1.0], repeat=tx * BITS[name])))
        s = modulate(self.bits.reshape(-1, tx, BITS[name]), name)
        gram = (H.conj().mT @ H).reshape(len(H), -1)
        products = (s.conj()[:, :, None] * s[:, None]).reshape(len(s), -1)
        matched = np.einsum("bi,bij->bj", y.conj(), H)
        costs = (np.hstack([gram, -2 * matched]) @ np.hstack([products, s]).T).real
        self.scores = -costs / (1 if np.iscomplexobj(y) else 2)

    def likeliest(self):
        return self.bits[self.scores.argmax(axis=1)].reshape(self.shape) > 0

    def llrs(self, prior=0.0, max_log=False):
        """Extrinsic, as ln P(1) / P(0)."""
        prior = np.broadcast_to(prior, self.shape).reshape(len(self.scores), -1)
        joint = self.scores + prior @ self.bits.T
        sides = [[_log_sum(joint[:, bit == v], max_log) for bit in self.bits.T] for v in (0, 1)]
        return (np.subtract(sides[1], sides[0]).T - prior).reshape(self.shape)


def _log_sum(scores, max_log):
    highest = scores.max(axis=1)
    if max_log:
        return highest
    return highest + np.log(np.exp(np.maximum(scores - highest[:, None], -60)).sum(axis=1))


def channel_set(channel):
    return np.load(channel["file"]) if "file" in channel else np.asarray(channel["array"])


def matrices(rng, channel, shape, is_complex):
    """With the mean power that the receiver expects of an entry."""
    count, rx, tx = shape
    W = gaussian(rng, shape, is_complex)
    match channel["name"]:
        case "iid":
            return W, 1
        case "identity":
            return np.broadcast_to(np.sqrt(tx) * np.eye(tx), shape), 1
        case "kronecker" | "tdl":
            left = _root(channel.get("rx_correlation", 0), rx)
            return left @ W @ _root(channel.get("tx_correlation", 0), tx), 1
        case "rician":
            drawn = rng.uniform(-0.5, 0.5, (count, 1, tx)) * channel.get("sector_deg", 120)
            angles = np.radians(channel.get("angles_deg", drawn))
            phases = rng.uniform(0, 2 * np.pi, (count, 1, tx))
            sight = np.exp(1j * (phases + np.pi * np.arange(rx)[:, None] * np.sin(angles)))
            k = 10 ** (channel["k_factor_db"] / 10)
            return np.sqrt(k / (k + 1)) * sight + np.sqrt(1 / (k + 1)) * W, 1
        case "file" | "array":
            H = channel_set(channel).reshape(-1, rx, tx)
            power = np.mean(abs(H) ** 2)
            picked = H[rng.integers(len(H), size=count)]
            return (
                (picked / np.sqrt(power), 1) if channel.get("normalise", True) else (picked, power)
            )
    raise NotImplementedError(channel["name"])


def drops(rng, channel, shape):
    """(drops, subcarriers, rx, tx) of unit mean power, or None for a flat channel."""
    if "subcarrier" in channel.get("axes", ()):
        H = channel_set(channel)
        return H[rng.integers(len(H), size=shape[0])] / np.sqrt(np.mean(abs(H) ** 2))
    if channel["name"] != "tdl":
        return None
    powers = 10 ** (np.array(channel["powers_db"]) / 10)
    frequencies = 30e3 * np.arange(channel["subcarriers"])[:, None, None]
    return sum(
        np.sqrt(power)
        * matrices(rng, channel, shape, True)[0][:, None]
        * np.exp(-2e-9j * np.pi * frequencies * delay)
        for power, delay in zip(powers / powers.sum(), channel["delays_ns"], strict=True)
    )


def _root(correlation, size):
    lags = np.subtract.outer(range(size), range(size))
    powers, basis = np.linalg.eigh(correlation ** abs(lags))
    return basis * np.sqrt(powers) @ basis.T


def has_complex_channel(config):
    channel = config["channel"]
    if channel["name"] in ("file", "array"):
        return np.iscomplexobj(channel_set(channel))
    by_default = channel["name"] in ("rician", "tdl") or config["constellation"].startswith("q")
    return channel.get("field", "complex" if by_default else "real") == "complex"


def transmit(rng, config, bits):
    """The receiver's H and y for `bits`, (trials, vectors, tx, bits a symbol)."""
    trials, vectors, tx, size = bits.shape
    rx = config["rx"]
    is_complex = has_complex_channel(config)
    has_complex_noise = is_complex or config["constellation"].startswith("q")
    if "ebn0_db" in config:
        antennas = 1 if config.get("ebn0_at") == "antenna" else rx
        information = config["code"]["k"] / vectors if "code" in config else size
        snr = (
            10 ** (config["ebn0_db"] / 10)
            * tx
            * information
            / antennas
            * (1 if has_complex_noise else 2)
        )
    else:
        snr = 10 ** (config["snr_db"] / 10)
    gains = np.sqrt(snr / tx * 10 ** (np.array(config.get("user_power_db", [0] * tx)) / 10))
    channels = 1 if config.get("fading") == "block" else vectors
    H, power = matrices(rng, config["channel"], (trials * channels, rx, tx), is_complex)
    if (dropped := drops(rng, config["channel"], (trials, rx, tx))) is not None and vectors > 1:
        H, channels = dropped.reshape(-1, rx, tx), dropped.shape[1]
    H = H * gains
    powers = power * gains**2
    estimate, noise_var = H, 1
    if pilots := config.get("pilots"):
        noise = gaussian(rng, (pilots, *H.shape), has_complex_noise).mean(axis=0)
        noise = noise if is_complex else noise.real
        shrinkage = powers / (powers + np.var(noise))
        estimate = shrinkage * (H + noise)
        noise_var = 1 + np.mean(abs(H - estimate) ** 2) * tx
    if "csi_error_db" in config:
        error = np.sqrt(10 ** (config["csi_error_db"] / 10) * powers) * gaussian(
            rng, H.shape, is_complex
        )
        estimate = H + error
        noise_var = 1 + np.mean(abs(error) ** 2) * tx
    met = np.add.outer(channels * np.arange(trials), np.arange(vectors) % channels).ravel()
    H, estimate = H[met], estimate[met]
    s = modulate(bits, config["constellation"]).reshape(-1, tx)
    y = np.einsum("bij,bj->bi", H, s) + gaussian(rng, (len(s), rx), has_complex_noise)
    return estimate / np.sqrt(noise_var), y / np.sqrt(noise_var)


def simulate(config, trials, is_marginal=False):
    """Each metric, for each trial."""
    rng = np.random.default_rng(0)
    if "code" in config:
        return _coded(rng, config, trials)
    name = config["constellation"]
    bits = rng.random((trials, config["tx"], BITS[name])) < 0.5
    candidates = Candidates(*transmit(rng, config, bits[:, None]), name)
    metrics = {}
    counted = _counted(config)
    decided = candidates.likeliest()
    if is_marginal or config.get("metric") == "gmi":
        clip = config.get("llr_clip", 20)
        llrs = candidates.llrs().clip(-clip, clip)
        decided = llrs > 0
    if config.get("metric") == "gmi":
        metrics["gmi"] = 1 - np.log2(1 + np.exp(np.where(bits, -llrs, llrs)[:, counted])).mean(
            axis=(1, 2)
        )
    return metrics | _rates((decided != bits)[:, counted], "ser")


def _coded(rng, config, trials):
    code = Ldpc.parse(config["code"])
    name, tx = config["constellation"], config["tx"]
    size = BITS[name]
    clip = config.get("llr_clip", 20)

    def by_vector(words):
        return words.reshape(trials, tx, -1, size).swapaxes(1, 2)

    bits = rng.random((trials * tx, code.k)) < 0.5
    candidates = Candidates(*transmit(rng, config, by_vector(code.encode(bits, size))), name)
    prior = np.zeros((trials * tx, code.n))
    decided = np.zeros_like(bits)
    is_settled = np.zeros(len(bits), bool)
    for _ in range(config.get("passes", 1)):
        llrs = candidates.llrs(by_vector(prior).reshape(candidates.shape)).clip(-clip, clip)
        words = llrs.reshape(trials, -1, tx, size).swapaxes(1, 2).reshape(prior.shape)
        found, prior, is_valid = code.decode(words, size)
        decided[~is_settled] = found[~is_settled]
        is_settled |= is_valid.reshape(trials, tx).all(axis=1).repeat(tx)
    return _rates((decided != bits).reshape(trials, tx, -1)[:, _counted(config)], "bler")


def _counted(config):
    return np.subtract(config.get("count_streams", range(1, config["tx"] + 1)), 1)


def _rates(wrong, of_a_stream):
    return {
        "ber": wrong.mean(axis=(1, 2)),
        of_a_stream: wrong.any(axis=2).mean(axis=1),
        "ver": wrong.any(axis=(1, 2)),
    }
