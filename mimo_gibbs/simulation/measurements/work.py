"""A detector's MACs, from a detection into a tally, and from there into a row."""

import numpy as np

from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.simulation.measurements.columns import Columns, Counted, all_rounded
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Array, Floats


def add_macs(tally: Tally, count: Count, macs: Array, is_traced: bool) -> None:
    """Add the `macs` of a `Detection`."""
    name = count.names[0]
    if macs.ndim == 1:
        tally.add_moments(name, macs)
    elif is_traced:
        tally.add_series(name, macs.sum(axis=0))
    else:
        tally.add(name, macs.sum())


def counted_name(tally: Tally, count: Count) -> str | None:
    """The newest MACs that were counted alike on every trial."""
    return next(filter(tally.has, count.names), None)


def macs_columns(detector: Detector, counted: Counted) -> Columns:
    count = detector.count(counted.link.shape)
    macs = _mean_macs(count, counted, length=dict(detector).get("iterations", 1))
    if macs is None:
        return {"counted_macs": None, "macs_kind": None}
    return {"counted_macs": all_rounded(macs), "macs_kind": count.kind}


def _mean_macs(count: Count, counted: Counted, length: int) -> Floats | None:
    """Those of one vector. With several passes, only the tally knows how often it was detected."""
    tally, link, iterations = counted
    name = counted_name(tally, count)
    if count.formula and (name is None or np.isfinite(iterations).all()):
        return np.array([count.formula(int(min(k, length))) for k in iterations], float)
    return None if name is None else tally.up_to(name, iterations) / (tally.trials * link.vectors)
