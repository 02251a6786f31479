"""What a column's heading says that it holds."""

import re

AXES = {"snr": "SNR", "ebn0": "Eb/N0", "esn0": "Es/N0", "iteration": "iterations"}
# "rescaled" is a rate in per cent or as its logarithm, or an SNR that is not in dB.
QUANTITIES = ("ber", "ser", "ver", "bler", "gmi", "rescaled")

_SPELLINGS = {
    "ber": "ber|bit error (rate|ratio|probability)",
    "ser": "ser|symbol error (rate|ratio|probability)",
    "ver": r"ver(?! ?\d)|vector error rate",  # but not a version
    "bler": "bler|fer|(block|frame) error rate",
    "gmi": "gmi",
    "ebn0": "e ?b ?(over )?n ?[0o]|snr (per )?bit|bit snr",
    "esn0": "e ?s ?(over )?n ?[0o]",
    "snr": "snr|signal to noise",
    "iteration": "iter|iters|iterations?",
}


def words(heading: str) -> str:
    """The heading in lower case, without its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", heading.lower().replace("₀", "0")))


def meaning(heading: str) -> str:
    """The axis or metric that a heading names, or else its words. "SNR = 4" names a curve.

    >>> meaning("EbNoDB (dB)"), meaning("simBER"), meaning("FER"), meaning("SNR = 4")
    ('ebn0', 'ber', 'bler', 'snr 4')
    """
    if re.search(r"(^|\D\s|[(\[])%|log_?10|^log ?\(", heading, re.IGNORECASE):
        return "rescaled"
    text = words(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    for name, spelling in _SPELLINGS.items():
        if re.search(rf"\b({spelling})(s? ?db|\d*)\b", text):
            if name not in AXES:
                return name
            if not re.search(r"\b[1-9]|(?<!n) 0", text):
                return "rescaled" if re.search(r"\blin(ear)?\b", text) else name
    return text
