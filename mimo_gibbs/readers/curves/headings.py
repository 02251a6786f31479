"""What a column's heading says that it holds."""

import re

AXES = {
    "snr": "SNR",
    "snr_ln_n": "SNR / ln N",
    "ebn0": "Eb/N0",
    "esn0": "Es/N0",
    "iteration": "iterations",
}
# "rescaled" is on a scale of its own, such as an SNR that is not in dB, or log(BER) to any base.
QUANTITIES = ("ber", "ser", "ver", "bler", "gmi", "rescaled")

_SPELLINGS = {
    "ber": "ber|bit error (rate|ratio|probability)",
    "ser": "ser|symbol error (rate|ratio|probability)",
    "ver": r"ver(?! ?\d)|vector error rate",  # but not a version
    "bler": "bler|fer|(block|frame) error rate",
    "gmi": "gmi",
    "ebn0": "e ?b ?(over )?n ?[0o]|snr (per )?bit|bit snr",
    "esn0": "e ?s ?(over )?n ?[0o]",
    "snr_ln_n": "snr (over )?ln ?n",
    "snr": "snr|signal to noise",
    "iteration": "iter|iters|iterations?",
}
_UNITS = [  # of rates; each pattern's group is the rest of the heading
    ("%", r"(.*?)(?:(?<![\d\s])\s*|\s*[(\[]\s*)(?:in )?(?:%|\bper ?cent\b)\s*[)\]]?"),
    ("%", r"[(\[]?%[)\]]?\s*(.*)"),
    ("log10", r"log_?\{?10\}?[\s_]*[(\[]?(.*?)[)\]]?"),
    ("log10", r"([^-]*?)[\s_]*[(\[]?log_?10[)\]]?"),
]
_OTHER_SCALE = r"(^|\D\s|[(\[])%|‰|log_?10|^-?(log|ln|lg)\b|\b1e[-+]?\d|10\s*(\^|\*\*|⁻)|\bppm\b"


def without_unit(heading: str) -> tuple[str, str]:
    """The heading without a unit that rates can be converted from, and that unit, if any.

    >>> without_unit("BER (%)"), without_unit("log10(BER)"), without_unit("pilots 10%")
    (('BER', '%'), ('BER', 'log10'), ('pilots 10%', ''))
    """
    for unit, pattern in _UNITS:
        if found := re.fullmatch(pattern, heading, re.IGNORECASE):
            return found[1], unit
    return heading, ""


def words(heading: str) -> str:
    """The heading in lower case, without its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", heading.lower().replace("₀", "0")))


def meaning(heading: str) -> str:
    """The axis or metric that a heading names, or else its words. "SNR = 4" names a curve.

    >>> meaning("EbNoDB (dB)"), meaning("simBER"), meaning("FER"), meaning("SNR = 4")
    ('ebn0', 'ber', 'bler', 'snr 4')
    """
    if re.search(_OTHER_SCALE, heading, re.IGNORECASE):
        return "rescaled"
    text = words(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    for name, spelling in _SPELLINGS.items():
        if re.search(rf"\b({spelling})(s? ?db|\d*)\b", text):
            if name not in AXES:
                return name
            if not re.search(r"\b[1-9]|(?<!n) 0", text):
                return "rescaled" if re.search(r"\blin(ear)?\b", text) else name
    return text
