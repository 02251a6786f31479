"""Where a falling curve reaches a target, given a few points with intervals.

The logarithm of the rate is interpolated along a straight line between the two points around the
target. The interval reaches, on each side, to the nearest x at which a band around that line leaves
the target. The curve falls, so what lies further out cannot matter. The band has two parts: the
points' own intervals, and how far the true curve may stray from the line.

The neighbouring points tell how the curve bends. Where it bends gently, it strays by at most twice
what a parabola would. Where it bends sharply, or has no neighbours, it may go wherever a falling
curve with such neighbours can, up to the two points themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.support.arrays import Floats

_SHARES = np.linspace(0, 1, 1000)  # of the way from one point to the next
_GENTLE = 0.5  # the largest change of slope, as a share of the slope, that a parabola describes
_UNSEEN_BEND = 0.23  # the change of slope per dB, as such a share, of an error rate without fading
_NARROW = 0.2  # dB; such an interval needs no advice


class Curve(NamedTuple):
    """x ascends. A rate of 0 is a point without errors, of which only `high` is known."""

    x: Floats
    rate: Floats
    low: Floats
    high: Floats


class Crossing(NamedTuple):
    """NaN stands for what lies outside the points."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    wanted: tuple[float, ...] = ()  # further points that would narrow the interval
    lacks_trials: bool = False  # whether more trials would


class Band(NamedTuple):
    """The interval of the logarithm of the rate, along a segment."""

    x: Floats
    lower: Floats
    upper: Floats


class Bend(NamedTuple):
    """By how much a neighbouring segment's slope, over this segment's length, misses its drop."""

    size: float  # above 0 where the curve steepens, as in a waterfall
    certain: float  # the part of that which the points' intervals cannot explain


def crossing(curve: Curve, target: float) -> Crossing:
    """Where the rate first falls to the target. It is never extrapolated."""
    before = curve.rate[:-1]
    after = curve.rate[1:]
    segments = np.flatnonzero((before >= target) & (after <= target) & (after > 0))
    if not len(segments):
        return _before_no_errors(curve, target)
    i = int(segments[0])
    drop = math.log(before[i] / after[i])
    share = math.log(before[i] / target) / drop if drop else 0.0
    step = curve.x[i + 1] - curve.x[i]
    value = float(curve.x[i] + share * step)

    low, high = _interval(curve, target, value, allow_for_shape=True)
    width = _width(curve, low, high)
    sampling_width = _width(curve, *_interval(curve, target, value, allow_for_shape=False))
    is_coarse = width > max(2 * sampling_width, _NARROW)
    wanted = _within(curve, i) if is_coarse else []
    if math.isnan(low):
        wanted.insert(0, float(curve.x[0] - step))
    if math.isnan(high) and curve.rate[-1]:
        wanted.append(float(curve.x[-1] + step))
    lacks_trials = (sampling_width if is_coarse else width) > _NARROW
    return Crossing(value, low, high, tuple(wanted), lacks_trials)


def _before_no_errors(curve: Curve, target: float) -> Crossing:
    """No crossing, but a way to one if the rate falls from above the target to no errors."""
    segments = np.flatnonzero((curve.rate[:-1] > target) & (curve.rate[1:] == 0))
    if not len(segments):
        return Crossing()
    i = int(segments[0])
    return Crossing(wanted=tuple(_within(curve, i)), lacks_trials=bool(curve.high[i + 1] > target))


def _within(curve: Curve, i: int) -> list[float]:
    """Three more points between point i and the next."""
    return [float(x) for x in np.linspace(curve.x[i], curve.x[i + 1], 5)[1:-1]]


def _width(curve: Curve, low: float, high: float) -> float:
    """An open end counts up to the outermost point."""
    return float(np.fmin(high, curve.x[-1]) - np.fmax(low, curve.x[0]))


def _interval(
    curve: Curve, target: float, value: float, allow_for_shape: bool
) -> tuple[float, float]:
    """An end is open if the band on that side never leaves the target."""
    logs, down, up = _logarithms(curve)
    bands = [_band(curve, i, allow_for_shape) for i in range(len(curve.x) - 1)]
    bands.append(Band(curve.x, logs - down, logs + up))
    x, lower, upper = (np.concatenate(parts) for parts in zip(*bands, strict=True))
    surely_above = x[(x <= value) & (lower > math.log(target))]
    surely_below = x[(x >= value) & (upper < math.log(target))]
    return (
        float(surely_above.max()) if len(surely_above) else math.nan,
        float(surely_below.min()) if len(surely_below) else math.nan,
    )


def _logarithms(curve: Curve) -> tuple[Floats, Floats, Floats]:
    """The logarithms of the rates, and how far their intervals reach down and up."""
    logs = np.log(np.where(curve.rate > 0, curve.rate, curve.high))
    return logs, logs - np.log(np.maximum(curve.low, 1e-300)), np.log(curve.high) - logs


def _band(curve: Curve, i: int, allow_for_shape: bool) -> Band:
    """The band from point i to the next."""
    logs, down, up = _logarithms(curve)
    line = logs[i] + _SHARES * (logs[i + 1] - logs[i])
    lower = line - np.hypot((1 - _SHARES) * down[i], _SHARES * down[i + 1])
    upper = line + np.hypot((1 - _SHARES) * up[i], _SHARES * up[i + 1])
    if allow_for_shape:
        below, above = _straying(curve, i)
        lower -= below
        upper += above
    return Band(curve.x[i] + _SHARES * (curve.x[i + 1] - curve.x[i]), lower, upper)


def _straying(curve: Curve, i: int) -> tuple[Floats, Floats]:
    """How far the curve may lie below and above the line from point i to the next."""
    logs, _, _ = _logarithms(curve)
    drop = max(logs[i] - logs[i + 1], 0)
    left = _bend(curve, i, side=-1)
    right = _bend(curve, i, side=1)
    known = [bend for bend in (left, right) if bend]
    step = curve.x[i + 1] - curve.x[i]
    is_seen = len(known) == 2 or (len(known) == 1 and _UNSEEN_BEND * step < 1)
    is_gentle = is_seen and all(abs(bend.certain) <= _GENTLE * drop for bend in known)
    if is_gentle:
        sizes = [bend.size + bend.certain for bend in known]
        if len(known) == 1:
            unseen = 2 * _UNSEEN_BEND * step * drop
            sizes += [unseen, -unseen]
        parabola = _SHARES * (1 - _SHARES) / 2
        below = max(-min(sizes), 0) * parabola
        above = max(*sizes, 0) * parabola
    else:
        below = _room_below(left, right)
        above = _room_above(left, right)
    # It falls all the way, so it stays between its two points.
    return np.minimum(below, drop * (1 - _SHARES)), np.minimum(above, drop * _SHARES)


def _room_above(left: Bend | None, right: Bend | None) -> Floats:
    """A curve that steepens stays under its neighbouring segments, if they went on."""
    limits = []
    for bend, distance in ((left, _SHARES), (right, 1 - _SHARES)):
        if bend and bend.size > 0:
            limits.append(bend.size * distance)
    if limits:
        return np.asarray(np.min(limits, axis=0))
    return np.full_like(_SHARES, 0 if left and right else np.inf)


def _room_below(left: Bend | None, right: Bend | None) -> Floats:
    """The left segment sets no limit, since the curve may steepen before it meets a floor."""
    if right and right.size < 0:
        return -right.size * (1 - _SHARES)
    return np.full_like(_SHARES, 0 if left and right else np.inf)


def _bend(curve: Curve, i: int, side: int) -> Bend | None:
    """The bend at the left or the right end of the segment from point i.

    None if nothing shows it.
    """
    first = i - 1 if side < 0 else i
    if first < 0 or first + 2 >= len(curve.x) or not curve.rate[first : first + 2].all():
        return None
    three = slice(first, first + 3)
    logs, _, up = _logarithms(curve)
    before, after = 1 / np.diff(curve.x[three])
    weights = (curve.x[i + 1] - curve.x[i]) * np.array([-before, before + after, -after])
    size = float(weights @ logs[three])
    noise = float(np.linalg.norm(weights * up[three]))
    certain = math.copysign(max(abs(size) - noise, 0), size)
    if not curve.rate[first + 2]:  # its upper limit shows at most that the curve steepens sharply
        is_sharp = certain > _GENTLE * (logs[i] - logs[i + 1])
        return Bend(1e6, certain) if is_sharp else None
    return Bend(size, certain)
