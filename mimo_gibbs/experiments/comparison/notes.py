"""What a user should know before quoting the rows."""

from collections.abc import Iterator

from mimo_gibbs.report.result import Row, grouped


def result_caveats(rows: list[Row]) -> Iterator[str]:
    gave_up = ({"label": "ML"} | row for row in rows if row.get("exhausted"))
    for (label, snr_db), (row, *_) in grouped(gave_up, "label", "snr_db").items():
        who = f"the ML reference of {label}" if row.get("ml_ber") is not None else label
        yield (
            f"{who} at {snr_db:g} dB ran out of its node budget on {row['exhausted']:,} of "
            f"{row['trials']:,} vectors, so that row is not exact ML"
        )
    if rootless := sorted({row["snr_db"] for row in rows if row.get("alpha_fallback")}):
        where = f"{rootless[0]:g}" + (f" to {rootless[-1]:g}" if rootless[1:] else "")
        yield f"the rule for α has no root at {where} dB, so α = √2 is used; see alpha_fallback"
    for row in rows:
        if row.get("macs_is_bound") and row["iterations"]:
            yield (
                f"{row['label']} at n = {row['n']}, {row['snr_db']:g} dB did not reach ML's BER in "
                f"{row['iterations']:,} iterations, so its cost is a lower bound"
            )
