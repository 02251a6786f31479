"""The keys of `ber-vs-snr`."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, model_validator

from mimo_gibbs.coding.ldpc import Ldpc
from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import SettingError, clip_level, located, word
from mimo_gibbs.detectors.soft import DEFAULT_CLIP
from mimo_gibbs.experiments.comparison.entries import Inherited, pass_count
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.comparison.keys import SNR_KEYS
from mimo_gibbs.experiments.comparison.varying import Varying
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.model.coded_link import CodedLink
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.importance import RareErrors, check_link, is_worthwhile
from mimo_gibbs.simulation.measurements.registry import METRICS, measurement_for


class BerVsSnr(Varying):
    name = "ber-vs-snr"
    own_axes: ClassVar[tuple[str, ...]] = SNR_KEYS
    metrics = tuple(METRICS)

    method: Annotated[str, BeforeValidator(word("method", ["plain", "importance"]))] = "plain"
    code: Annotated[Ldpc | None, optional(Ldpc.parse)] = None
    fading: Annotated[str, BeforeValidator(word("fading", ["fast", "block"]))] = "fast"
    passes: Annotated[int, BeforeValidator(pass_count)] = 1
    llr_clip: Annotated[float, BeforeValidator(clip_level)] = DEFAULT_CLIP

    @model_validator(mode="before")
    @classmethod
    def _default_to_bler(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("code") is not None:
            return {"metric": "bler"} | values
        return values

    @property
    def _measurement_type(self) -> type[ErrorCounts]:
        with located("metric"):
            return measurement_for(self.metric, is_coded=bool(self.code))

    def resolved(self) -> dict[str, Any]:
        if self.vary:  # each case has left out what it does not use
            return super().resolved()
        unused = [] if self.code else ["fading", "passes"]
        if not self._measurement_type.is_soft:
            unused.append("llr_clip")
        return {key: value for key, value in super().resolved().items() if key not in unused}

    def caveats(self) -> Iterator[str]:
        yield from super().caveats()
        if self.code and not self.vary:  # or else each case has spoken for itself
            lowest_clip = min(entry.llr_clip or self.llr_clip for entry in self.entries)
            yield from filter(None, [self.code.shortfall(lowest_clip)])

    def _idle_keys(self) -> Iterator[str]:
        yield from super()._idle_keys()
        if self.llr_clip != DEFAULT_CLIP and not self._measurement_type.is_soft:
            yield "'llr_clip' has no effect without a 'code' or the metric gmi"
        if self.code:
            yield from self.code.caveats()

    def _floor_caveats(self) -> Iterator[str]:
        if self.method == "plain":
            yield from super()._floor_caveats()

    def _counts(self, link: Link, entry: Entry) -> ErrorCounts:
        if self.method == "importance" and is_worthwhile(link, entry.detector):
            return RareErrors(entry.detector, metric=self.metric)
        options: dict[str, Any] = {}
        if entry.llr_clip:
            options["clip"] = entry.llr_clip
        if entry.passes:
            options["passes"] = entry.passes
        return self._measurement_type(entry.detector, metric=self.metric, **options)

    def _inherited(self) -> Inherited:
        return (
            super()
            ._inherited()
            ._replace(
                llr_clip=self.llr_clip if self._measurement_type.is_soft else None,
                passes=self.passes if self.code else None,
            )
        )

    def _link(self, rx: int, tx: int, channel: Channel) -> Link:
        link = super()._link(rx, tx, channel)
        if self.method == "importance":
            with located("method"):
                check_link(link)
        if not self.code:
            return link
        with located("code"):
            self.code.check(link.constellation.bits_per_symbol)
        if channel.subcarrier_count and self.fading == "block":
            message = "on subcarriers a frame already has one drop; leave this key out"
            raise SettingError(message, "fading")
        fading = "selective" if channel.subcarrier_count else self.fading
        return CodedLink(**vars(link), code=self.code, fading=fading)

    def _check_keys(self) -> None:
        is_soft = self._measurement_type.is_soft
        if self.passes > 1 and not self.code:
            raise SettingError("more than one needs a 'code'", "passes")
        if self.fading == "block" and not self.code:
            raise SettingError("a block is a frame, so this needs a 'code'", "fading")
        if self.method == "importance" and (is_soft or self.baseline):
            raise SettingError(
                "importance sampling counts uncoded hard decisions, so it takes no code, gmi or "
                "baseline",
                "method",
            )
        if self.rule.floor and not METRICS[self.metric].is_rate:
            raise SettingError(f"a floor is for an error rate, not for {self.metric}", "stop")
