"""A figure as the bytes of a file."""

import io
import warnings

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from mimo_gibbs.report.latex_math import doubts
from mimo_gibbs.report.pgfplots import formulas_of, to_pgfplots
from mimo_gibbs.support.errors import MimoGibbsWarning

# Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "eps": {},
}


def image_of(figure: Figure, image_format: str) -> bytes:
    if image_format == "tex":
        for doubt in doubts(formulas_of(figure)):
            warnings.warn(doubt, MimoGibbsWarning, stacklevel=1)
        with warnings.catch_warnings(action="ignore"):  # of Matplotlib's fonts, which go unused
            return to_pgfplots(figure).encode()
    if image_format == "eps":
        _make_bands_opaque(figure)
    image = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(image, format=image_format, metadata=_METADATA[image_format])
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    if any("missing from font" in message for message in messages):
        messages["the figure's font lacks a character of a label, and draws a box for it"] = None
    for message in messages:
        if "missing from font" not in message:
            warnings.warn(message, MimoGibbsWarning, stacklevel=1)
    return image.getvalue()


def _make_bands_opaque(figure: Figure) -> None:
    """PostScript has no transparency, so a band becomes a pale colour behind the grid."""
    for band in figure.findobj(PolyCollection):
        colour = np.asarray(band.get_facecolor())[0]
        band.set(alpha=None, color=1 - colour[3] * (1 - colour[:3]), zorder=0)
