"""Settings of the experiments that compare detectors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import groupby
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mimo_gibbs.config.overrides import means_none
from mimo_gibbs.config.schema import canonical_mapping, optional
from mimo_gibbs.config.values import (
    Faults,
    Iterations,
    SettingError,
    expanded,
    faults_in,
    located,
    number,
    several,
    text,
    together,
    whole,
    word,
)
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.iterating import Iterating, OpenEnded
from mimo_gibbs.experiments.comparison.entries import Inherited, check_entries, parse_entries
from mimo_gibbs.experiments.comparison.entry import Entry, family_spec
from mimo_gibbs.experiments.comparison.examining import about_plugin, depends_on_its_length
from mimo_gibbs.experiments.keys import (
    MAX_JOBS,
    MAX_ROWS,
    CountsErrors,
    check_amount,
    parse_decibels,
    parse_multiples,
    snr_db_of,
)
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.model.channels.registry import parse_channel
from mimo_gibbs.model.channels.synthetic import Iid
from mimo_gibbs.model.coded_link import CodedLink
from mimo_gibbs.model.constellation import constellation_name
from mimo_gibbs.model.link import ONLY_TOLD, Link
from mimo_gibbs.model.problem import MAX_UNKNOWNS
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.registry import parse_metric
from mimo_gibbs.simulation.statistics.intervals import proportion
from mimo_gibbs.support.errors import unknown

SNR_KEYS = ("snr_db", "ebn0_db", "snr_ln_n")
_antennas = whole(1, MAX_UNKNOWNS)


def _decibel(value: Any) -> float:
    first, *others = several(number(-300, 100), unit="dB")(value)
    if others:
        raise ValueError("takes one value; `mimo-gibbs sweep` varies it")
    return float(first)


def _powers(value: Any) -> tuple[float, ...]:
    return tuple(map(_decibel, expanded(value)))


def _streams(value: Any) -> tuple[int, ...]:
    return tuple(sorted(several(_antennas)(value)))


def _faults_of_detectors(values: dict[str, Any]) -> list[SettingError]:
    is_coded = not means_none(values.get("code"))
    is_soft = is_coded or str(values.get("metric")).lower() == "gmi"
    inherited = Inherited(1, llr_clip=1.0 if is_soft else None, passes=1 if is_coded else None)
    try:
        check_entries(values.get("detectors", "zf"), inherited)
    except ValueError as error:
        return faults_in(error, "detectors")
    return []


class RunSize(NamedTuple):
    points: int  # pairs of a link and a detector
    rows: int


class Comparison(CountsErrors):
    """Detectors on one kind of link, at several SNRs."""

    default_detectors: ClassVar[tuple[str, ...]] = ("zf", "lmmse", "ml", "gibbs")
    takes_several_sizes: ClassVar[bool] = False
    metrics: ClassVar[tuple[str, ...]] = ("ber", "ser", "ver")

    n: Annotated[tuple[int, ...] | None, optional(several(_antennas))] = None
    tx: Annotated[int | None, optional(_antennas)] = None
    rx: Annotated[int | None, optional(_antennas)] = None
    snr_db: Annotated[tuple[float, ...] | None, optional(parse_decibels)] = None
    ebn0_db: Annotated[tuple[float, ...] | None, optional(parse_decibels)] = None
    snr_ln_n: Annotated[tuple[float, ...] | None, optional(parse_multiples)] = None
    ebn0_at: Annotated[str, BeforeValidator(word("ebn0_at", ["array", "antenna"]))] = "array"
    constellation: Annotated[str, BeforeValidator(constellation_name)] = "bpsk"
    channel: Annotated[Channel, BeforeValidator(parse_channel)] = Field(default_factory=Iid)
    csi_error_db: Annotated[float | None, optional(_decibel)] = None
    user_power_db: Annotated[tuple[float, ...] | None, optional(_powers)] = None
    pilots: Annotated[int | None, optional(whole(1, 10**9))] = None
    count_streams: Annotated[tuple[int, ...] | None, optional(_streams)] = None
    iterations: Iterations = 100
    detectors: Any = ()
    metric: Annotated[str, BeforeValidator(parse_metric)] = "ber"
    baseline: Annotated[str | None, optional(text)] = None
    limits: bool = False
    _links: tuple[Link, ...] = ()
    _entries: tuple[Entry, ...] = ()
    _baseline: Entry | None = None
    _size: RunSize = RunSize(0, 0)

    @classmethod
    def parse(cls, given: Any) -> Self:
        """If other keys are wrong, the detectors are still checked as far as they can be alone."""
        try:
            return super().parse(given)
        except SettingError as error:
            faults = faults_in(error)
        if isinstance(given, Mapping) and all(f.location[:1] != ("detectors",) for f in faults):
            faults += _faults_of_detectors(canonical_mapping(given))
        raise together(faults)

    @property
    def size(self) -> RunSize:
        return self._size

    @property
    def links(self) -> tuple[Link, ...]:
        return self._links

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The entries of `detectors`, or those of the default ones that can take this link."""
        return self._entries

    def inputs_read(self) -> Iterator[str]:
        yield from filter(None, dict.fromkeys(c.description() for c in self._channels()))

    def caveats(self) -> Iterator[str]:
        yield from super().caveats()
        yield from dict.fromkeys(caveat for c in self._channels() for caveat in c.caveats())
        link = self.links[0]
        yield from link.channel.link_caveats(link.vectors if isinstance(link, CodedLink) else None)
        if (self.csi_error_db or 0) > 0:
            yield (
                f"csi_error_db is {self.csi_error_db:g}, so the error is stronger than the "
                f"channel; an error {self.csi_error_db:g} dB below it is -{self.csi_error_db:g}"
            )
        if self.pilots and self.ebn0_db:
            yield "Eb/N0 counts the energy of the data alone, and not that of the pilots"
        yield from self._idle_keys()
        yield from self._floor_caveats()
        yield from (caveat for entry in self.entries for caveat in entry.tempered_llrs())
        yield from dict.fromkeys(self._about_plugins())

    def _about_lengths(self, cure: str) -> Iterator[str]:
        """For an experiment that takes the start of a run for a shorter run."""
        noisiest = min(self.links, key=lambda link: link.snr_db)
        for entry in self.entries:
            detector = entry.detector
            is_read_early = len(self.reported_iterations(detector)) > 1
            if (
                is_read_early
                and isinstance(detector, OpenEnded)
                and depends_on_its_length(detector, noisiest)
            ):
                yield (
                    f"the schedule of {entry.name} may depend on its {detector.iterations:,} "
                    f"iterations, and then the start of that run is not a shorter run; {cure}"
                )

    def _about_plugins(self) -> Iterator[str]:
        clearest = max(self.links, key=lambda link: link.snr_db)
        return (caveat for entry in self.entries for caveat in about_plugin(entry, clearest))

    def _idle_keys(self) -> Iterator[str]:
        is_changed = self.iterations != type(self).model_fields["iterations"].default
        longest = self._inherited().iterations
        if is_changed and not any(entry.follows_iterations(longest) for entry in self.entries):
            yield (
                "'iterations' has no effect, since only samplers that state none take it from the "
                "top level; give it to a detector, as in {name: ep, iterations: 20}"
            )
        for entry in self.entries:
            yield from entry.idle_keys(self.links[0])

    def _floor_caveats(self) -> Iterator[str]:
        floor = self.rule.floor
        trials = self.rule.max_trials
        if not floor:
            return
        if floor <= (lowest := float(proportion(trials, 0).high)):
            yield (
                f"even without errors, {trials:,} trials only show a rate to be below "
                f"{lowest:.2g}, so the floor of {floor:g} may never skip a point; raise "
                "stop.floor or stop.max_trials"
            )

    def _channels(self) -> Iterable[Channel]:
        return {id(link.channel): link.channel for link in self.links}.values()

    def named(self, name: str) -> list[Entry]:
        """The entry with this label, or else those of this detector. Raises `ValueError`."""
        labelled = [entry for entry in self.entries if name in (entry.label(), entry.given_label)]
        of_detector = [entry for entry in self.entries if entry.name.lower() == name.lower()]
        if found := labelled or of_detector:
            return found
        known = dict.fromkeys(each for e in self.entries for each in (e.name, e.label()))
        raise ValueError(unknown("detector of this config", name, known))

    def entries_at(self, link: Link) -> Sequence[Entry]:
        return self.entries

    def reported_iterations(self, detector: Detector) -> Sequence[int]:
        """The iterations that get a row, if more than the last one do."""
        return ()

    def measurement(self, link: Link, entry: Entry) -> ErrorCounts:
        own = self._counts(link, entry)
        if self._baseline is None:
            return own
        baseline = self._counts(link, self._baseline)
        if all(self.reported_iterations(each.detector) for each in (entry, self._baseline)):
            own = replace(own, is_in_step=True)
            baseline = replace(baseline, is_in_step=True)
        return own if entry == self._baseline else replace(own, baseline=baseline)

    def _counts(self, link: Link, entry: Entry) -> ErrorCounts:
        detector = entry.detector
        is_traced_anyway = isinstance(detector, Iterating) and detector.is_always_traced
        needs_trace = bool(self.reported_iterations(detector)) and not is_traced_anyway
        return ErrorCounts(detector, needs_trace, self.metric)

    def _inherited(self) -> Inherited:
        return Inherited(int(np.max(self.iterations)), "iterations" in self.model_fields_set)

    def _link(self, rx: int, tx: int, channel: Channel) -> Link:
        """The link at 0 dB. It gets each key that it has a field for, so that none is forgotten."""
        if self.user_power_db and len(self.user_power_db) != tx:
            message = f"needs a value for each of the {tx} streams, not {len(self.user_power_db)}"
            raise SettingError(message, "user_power_db")
        if self.count_streams and max(self.count_streams) > tx:
            message = f"must be from 1 to {tx}, not {max(self.count_streams)}"
            raise SettingError(message, "count_streams")
        if self.pilots and self.pilots < tx:
            raise SettingError(f"{tx} streams need at least {tx} orthogonal pilots", "pilots")
        if self.pilots and self.csi_error_db is not None:
            raise SettingError("give either 'pilots' or 'csi_error_db', not both", "pilots")
        optional_fields = [each.name for each in fields(Link) if each.default is None]
        keys = {name: getattr(self, name) for name in optional_fields if name not in ONLY_TOLD}
        return Link(rx, tx, 0.0, self.constellation, channel, ebn0_at=self.ebn0_at, **keys)

    def _check_keys(self) -> None:
        if self.metric not in self.metrics:
            raise SettingError(
                f"{self.name} takes {' or '.join(self.metrics)}; gmi and bler are for ber-vs-snr "
                "and sweep",
                "metric",
            )

    def resolved(self) -> dict[str, Any]:
        resolved = super().resolved()
        first = self.links[0]
        if self._baseline:
            resolved["baseline"] = self._baseline.label()
        if self.n:
            resolved["n"] = list(self.n) if len(self.n) > 1 else first.tx
        else:
            resolved |= {"tx": first.tx, "rx": first.rx}
        resolved["channel"] = first.channel.spec()
        resolved["detectors"] = list(self._specs())
        return resolved

    def _specs(self) -> Iterator[dict[str, Any]]:
        for _, group in groupby(self.entries, key=lambda entry: entry.position):
            members = list(group)
            specs = list(map(self._spec, members))
            yield from [family_spec(members, specs)] if members[0].family else specs

    def _spec(self, entry: Entry) -> dict[str, Any]:
        return entry.spec()

    @model_validator(mode="after")
    def _build(self) -> Self:
        systems = []
        with Faults() as faults:
            with faults.noted():
                axis = self._snr_axis()
            with faults.noted():
                self._check_keys()
            with faults.noted():
                systems = self._systems()
            self._entries = self._usable_entries(systems)
            with located("baseline"):
                self._baseline = self._only_one_named(self.baseline) if self.baseline else None
        curves = self.entries_at(systems[0])
        rows = sum(max(len(self.reported_iterations(entry.detector)), 1) for entry in curves)
        places = len(systems) * len(axis)
        self._size = RunSize(places * len(curves), places * rows)
        check_amount("points", self.size.points, MAX_JOBS, "detectors")
        check_amount("rows", self.size.rows, MAX_ROWS, "iterations")
        self._links = tuple(self._at(system, value) for system in systems for value in axis)
        return self

    def _snr_axis(self) -> tuple[float, ...]:
        stated = [key for key in SNR_KEYS if getattr(self, key)]
        if not stated:
            raise SettingError("this key is required (or 'ebn0_db' or 'snr_ln_n')", "snr_db")
        if len(stated) > 1:
            raise SettingError(f"give either '{stated[0]}' or '{stated[1]}', not both", stated[1])
        return tuple(getattr(self, stated[0]))

    def _at(self, system: Link, value: float) -> Link:
        """A system at a value of its axis of SNR."""
        if not self.snr_ln_n:
            return replace(system, snr_db=value - (system.ebn0_db if self.ebn0_db else 0))
        if system.shape.n == 1:
            raise SettingError("ln N is 0 for one real unknown; give 'snr_db'", "snr_ln_n")
        return replace(system, snr_db=snr_db_of(value, system.shape.n), snr_ln_n=value)

    def _only_one_named(self, name: str) -> Entry:
        try:
            first, *others = self.named(name)
        except ValueError as error:
            raise ValueError(f"{error}. To do without a baseline, set it to none") from None
        if others:
            labels = ", ".join(repr(entry.label()) for entry in (first, *others))
            raise ValueError(f"this names several detectors; give one of the labels {labels}")
        return first

    def _systems(self) -> list[Link]:
        """A link of each size, at 0 dB."""
        if self.n and (self.tx or self.rx):
            raise SettingError("give either 'n', or 'tx' and 'rx'", "tx" if self.tx else "rx")
        if self.n and len(self.n) > 1 and not self.takes_several_sizes:
            raise SettingError(f"{self.name} takes one size, not a list", "n")
        systems = []
        for size in self.n or [None]:
            with located("channel"):
                channel, rx, tx = self.channel.fitted(size or self.rx, size or self.tx)
            if rx is None or tx is None:
                absent = [key for key, value in (("rx", rx), ("tx", tx)) if value is None]
                missing = absent[0] if len(absent) == 1 else "n"
                raise SettingError("this key is required: give 'n', or 'tx' and 'rx'", missing)
            systems.append(self._link(rx, tx, channel))
            if self.limits and (departure := systems[-1].departure_from_iid()):
                raise SettingError(f"their formulas need {departure}", "limits")
            with located("n" if self.n else "tx"):
                systems[-1].shape.check()
        return systems

    def _usable_entries(self, systems: list[Link]) -> tuple[Entry, ...]:
        usable = []
        is_stated = "detectors" in self.model_fields_set
        listed = self.detectors if is_stated else self.default_detectors
        inherited = self._inherited()
        with located("detectors"):
            entries = parse_entries(listed, inherited)
        for entry in entries:
            try:
                for system in systems:
                    entry.detector.check_system(system.shape, system.is_stacked)
                usable.append(entry)
            except ValueError as error:
                if is_stated:
                    raise SettingError(str(error), "detectors", entry.position) from None
        return tuple(usable)
