"""What a user should know before quoting the rows."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.registry import detector_type
from mimo_gibbs.detectors.search.ml import MaximumLikelihood
from mimo_gibbs.experiments.comparison.keys import SNR_KEYS
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.report.table import name_in_case

_FEWEST_FAILURES = 20  # to speak of a stall


def result_caveats(rows: list[Row], config: dict[str, Any]) -> Iterator[str]:
    yield from _about_filters(rows)
    yield from _about_fields(rows)
    yield from about_searches(rows, config)
    yield from _about_temperatures(rows)
    yield from _about_stalls(rows, config)
    yield from _about_costs(rows)
    yield from _about_older_counts(rows, config)
    yield from _about_unseen_errors(rows, config)
    yield from _about_skipped_points(rows, config)
    yield from _about_varied_key(rows, config)


def detector_of(row: Row) -> Detector:
    """A detector of the row's kind that decides as the row's did. Its other keys are defaults."""
    return _detector(row["detector"], row.get("decision") or "hard")


@cache
def _detector(name: str, decision: str) -> Detector:
    return detector_type(name).model_construct(decision=decision)


def curve_name(row: Row) -> str:
    return name_in_case(row["label"], row.get("varied"), row.get("value"))


def is_widely_linear(row: Row) -> bool:
    """Whether its filter uses the fact that the symbols are real, on a complex channel."""
    if row.get("field") != "complex" or CONSTELLATIONS[row["constellation"]].is_complex:
        return False
    return detector_of(row).is_filter and row.get("widely_linear") != 0


def _about_filters(rows: list[Row]) -> Iterator[str]:
    if labels := list(grouped(filter(is_widely_linear, rows), "label")):
        yield (
            f"the filter of {' and '.join(labels)} is widely linear: it uses the fact that the "
            "symbols are real, and so makes fewer errors than the complex filter of textbooks. In "
            "zf, lmmse and sic, 'widely_linear: false' turns that off"
        )


def _about_fields(rows: list[Row]) -> Iterator[str]:
    real = [row for row in rows if row.get("field") == "real"]
    if real and len(real) < len(rows):
        cases = " and ".join(map(str, grouped(real, "value")))
        yield (
            f"the channel is real for {real[0]['varied']} = {cases}, and complex for the other "
            "values. Real symbols do far better on a complex one, which 'channel: rayleigh' gives"
        )


def _about_varied_key(rows: list[Row], config: dict[str, Any]) -> Iterator[str]:
    """The cases meet the same vectors, so a key without effect leaves the very same counts."""
    if not {"varied", "ber"} <= rows[0].keys() or len(grouped(rows, "value")) < 2:
        return
    compared = "label", "snr_db", "ber", "ber_se", "ver", "excess", config["metric"]
    outcomes = [
        {tuple(row.get(name) for name in compared) for row in case}
        for case in grouped(rows, "value").values()
    ]
    if any(row["ber"] for row in rows) and all(each == outcomes[0] for each in outcomes):
        yield f"{rows[0]['varied']} has no effect here: every value gives the same counts"


def _about_older_counts(rows: list[Row], config: dict[str, Any]) -> Iterator[str]:
    could_have = (row for row in rows if "bler" not in row and not row.get("count_streams"))
    older = [row for row in could_have if row.get("search_failures", 0) is None]
    if labels := ", ".join(map(repr, grouped(older, "label"))):
        flat = ""
        if config["experiment"] == "ber-vs-iter":
            flat = ", and message passing has no curve against iterations"
        yield (
            f"saved counts of {labels} are from a release that did not count symbol errors, search "
            f"failures or a sampler's MACs, so those cells are empty{flat}. --fresh-detector "
            "counts them"
        )


def _about_unseen_errors(rows: list[Row], config: dict[str, Any]) -> Iterator[str]:
    for label, unseen in grouped(filter(hides_failures, rows), "label").items():
        yield (
            f"{label} is not exact, and from {min(row['snr_db'] for row in unseen):g} dB it may "
            "have search failures too rare for the plain draws. Quote the upper limit there, "
            "not the rate"
        )


def _about_skipped_points(rows: list[Row], config: dict[str, Any]) -> Iterator[str]:
    floor = config.get("stop", {}).get("floor")
    if not floor or "label" not in rows[0]:
        return
    axis = next(key for key in SNR_KEYS if key in config)
    unit = "ln N" if axis == "snr_ln_n" else "dB"
    before_last = (row for row in rows if row[axis] < max(config[axis]) - 1e-6)
    below = (row for row in before_last if row[f"{config['metric']}_high"] < floor)
    named = (row | {"name": curve_name(row)} for row in below)
    for name, (row, *_) in grouped(named, "name").items():
        yield f"{name} is below {floor:g} at {row[axis]:g} {unit}, so its higher SNRs are skipped"


def hides_failures(row: Row) -> bool:
    """Whether importance sampling gave a rate of which the unseen search failures could be most."""
    is_unseen = row.get("method") == "importance" and not row["search_failures"]
    return is_unseen and not detector_of(row).finds_ml and row["ver_high"] > 2 * row["ver"]


def about_searches(rows: list[Row], config: dict[str, Any]) -> Iterator[str]:
    """Where a detector fell short of what it is meant to find."""
    for row in _flagged(rows, "exhausted"):
        is_of_reference = row.get("ml_ber") is not None and row["iterations"]
        who = f"the ML reference of {row['label']}" if is_of_reference else row["label"]
        detector = MaximumLikelihood() if is_of_reference else detector_of({"detector": "ml"} | row)
        cause, effect, _, _ = detector.shortfall
        note = f"{who} {_gave_up(row, 'exhausted', cause)}, so that row is {effect}"
        if config.get("method") == "importance" and detector.finds_ml:
            note += ". Importance sampling needs an exact search, so the row is from plain draws"
        yield note
    for label, beyond in grouped(_flagged(rows, "beyond_precision"), "label").items():
        yield (
            f"from {min(row['snr_db'] for row in beyond):g} dB the noise is lost in the rounding "
            f"of {label}, so it is not exact ML where candidates lie close; use sphere there"
        )
    for row in _flagged(rows, "baseline_exhausted"):
        baseline = next((each for each in rows if each["excess"] is None), {"detector": "ml"})
        cause, effect, _, _ = detector_of(baseline).shortfall
        yield (
            f"the baseline of {row['label']} {_gave_up(row, 'baseline_exhausted', cause)}, so that "
            f"excess is over a detector that is {effect}"
        )


def _flagged(rows: list[Row], column: str) -> list[Row]:
    """One row for each curve and SNR at which this column is set."""
    flagged = ({"label": "ML"} | row for row in rows if row.get(column))
    return [first for first, *_ in grouped(flagged, "label", "snr_db").values()]


def _gave_up(row: Row, column: str, cause: str) -> str:
    return f"at {row['snr_db']:g} dB {cause} on {row[column]:,} of {row['trials']:,} trials"


def _about_temperatures(rows: list[Row]) -> Iterator[str]:
    if rootless := sorted({row["snr_db"] for row in rows if row.get("alpha_fallback")}):
        where = f"{rootless[0]:g}" + (f" to {rootless[-1]:g}" if rootless[1:] else "")
        yield (
            f"the rule for α has no root at {where} dB, so α = √2 is used. That is usual at a "
            "low SNR, and the CSV marks those rows as alpha_fallback"
        )


def _about_stalls(rows: list[Row], config: dict[str, Any]) -> Iterator[str]:
    if config["experiment"] not in ("ber-vs-snr", "ber-vs-iter", "sweep"):
        return
    curves = grouped(({"value": None} | row for row in rows), "label", "snr_db", "value")
    stalled = [curve[-1] for curve in curves.values() if _has_stalled(curve[-1])]
    has_plugin = any(":" in row["detector"] for row in stalled)
    if labels := " and ".join(map(repr, grouped(stalled, "label"))):
        yield (
            f"the chains of {labels} stall: most of their wrong answers cost more than the vector "
            "that was sent. A better start helps, as in {name: tempering, start: ep} or 'start: "
            "beam', and so do more iterations"
            + (". Check too that your move can reach every level" if has_plugin else "")
        )


def _has_stalled(row: Row) -> bool:
    """Whether a chain on more than two levels owes most of its errors to its search."""
    if not row.get("start") or row.get("decision") == "marginal":
        return False
    is_dense = len(CONSTELLATIONS[row["constellation"]].levels) > 2
    failures = row.get("search_failures") or 0
    return is_dense and failures >= _FEWEST_FAILURES and failures > row["vector_errors"] / 2


def _about_costs(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        if row.get("needs_slack"):
            yield (
                f"{row['label']} at n = {row['n']}, {row['snr_db']:g} dB passes for ML only by "
                f"ber_slack: its BER is {row['ber']:.2g}, and ML's {row['ml_ber']:.2g}"
            )
        if row.get("macs_is_bound") and not row["iterations"] and row["ml_ber"] is not None:
            yield (
                f"{row['label']} at n = {row['n']}, {row['snr_db']:g} dB has a BER of "
                f"{row['ber']:.2g}, and ML {row['ml_ber']:.2g}, so its cost does not buy ML's BER"
            )
        if row.get("macs_is_bound") and row["iterations"]:
            yield (
                f"{row['label']} at n = {row['n']}, {row['snr_db']:g} dB did not reach ML's BER in "
                f"{row['iterations']:,} iterations, so its cost is a lower bound"
            )
