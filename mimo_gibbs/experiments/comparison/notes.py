"""What a user should know about a run: before it, about the inputs; after it, about the rows."""

from collections.abc import Iterator

from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.experiments.keys import Experiment
from mimo_gibbs.model.channels import FromFile
from mimo_gibbs.readers import axes as layout
from mimo_gibbs.report.result import Row, grouped

_USUAL_POWER = (0.5, 2.0)


def _channel_file(settings: Experiment) -> FromFile | None:
    channel = settings.links[0].channel if isinstance(settings, Comparison) else None
    return channel if isinstance(channel, FromFile) else None


def inputs_read(settings: Experiment) -> Iterator[str]:
    if channel := _channel_file(settings):
        scaled = ", scaled to 1" if channel.normalise else ""
        yield f"{channel.file.name}: {layout.describe_channels(channel.as_read())}{scaled}"


def input_caveats(settings: Experiment) -> Iterator[str]:
    if channel := _channel_file(settings):
        H = channel.as_read()
        power = layout.mean_power(H)
        if not channel.normalise and not _USUAL_POWER[0] <= power <= _USUAL_POWER[1]:
            yield (
                f"{channel.file.name} has a mean power of {power:.3g}, not 1, and normalise is "
                "off: the true SNR is that many times the stated one"
            )
        yield (
            f"the intervals are conditional on the {len(H)} channels in {channel.file.name}: they "
            "cover symbols, noise and the draw from this set, not channels outside it"
        )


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
