"""What is wrong with a recording, and when: the groundwork that the analyses share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import TypeVar

import numpy as np

from calcarine.analysis.artifacts.channels import (
    Fault,
    dead_channels,
    detect_mains,
    faint_channels,
    find_faults,
)
from calcarine.analysis.artifacts.heartbeat import channels_with_heartbeat
from calcarine.analysis.artifacts.marks import Mark, mark_epochs
from calcarine.analysis.artifacts.ocular import ocular_marks
from calcarine.analysis.artifacts.scan import Scan, describer, scan_of
from calcarine.analysis.blinks.detect import Detection, detect_blinks
from calcarine.analysis.episodes.evoked import Sweeps
from calcarine.analysis.episodes.explanations import Circumstances
from calcarine.analysis.episodes.pattern import Pattern
from calcarine.analysis.episodes.scan import ScalpScan, look_at, scan_scalp
from calcarine.analysis.episodes.search import Search, overlapping, search
from calcarine.analysis.episodes.transients import Transient, find_transients, weighed
from calcarine.analysis.signals.leads import Leads
from calcarine.analysis.signals.scalp import Scalp
from calcarine.recording import Floats, Kind, Mask, Recording
from calcarine.results.protocols import protocol_of
from calcarine.settings import Settings
from calcarine.study.phases import Course, find_courses
from calcarine.study.visit import Study

SLOWEST_HZ = 30
_SEARCHED_HZ = 60
_AT_A_DISCHARGE_S = 0.3
T = TypeVar("T")


@dataclass(frozen=True)
class Quality:
    """Which channels and stretches of one recording can be used."""

    recording: Recording
    """Without its calibration."""
    course: Course
    faults: list[Fault]
    sound: list[int]
    """The EEG channels that can be analysed."""
    blinks: Detection | None
    marks: list[Mark] = field(default_factory=list)
    mains_detected_hz: float | None = None
    faint: frozenset[int] = frozenset()
    """Channels so quiet that they are either next to the reference or off the skin."""
    search: Search | None = None

    @cached_property
    def unsound(self) -> set[int]:
        return set(range(len(self.recording.channels))) - set(self.sound)

    def spoiled(self, channels: list[int], start_s: Floats, end_s: Floats) -> Mask:
        return _touched([m for m in self.marks if m.spoils], channels, start_s, end_s)

    def spoiled_sites(self, sites: list[str], start_s: Floats, end_s: Floats) -> Mask:
        """As `spoiled`, for electrodes of the bipolar montage: the same in any reference."""
        return _touched(self.marks, sites, start_s, end_s, attrgetter("sites"))

    def dropouts(self, channels: list[int], start_s: Floats, end_s: Floats) -> Mask:
        return _touched([m for m in self.marks if m.kind == "dropout"], channels, start_s, end_s)

    def silent(self, channels: list[int], start_s: Floats, end_s: Floats) -> Mask:
        """The stretches in which any of the channels has dropped out."""
        return np.asarray(self.dropouts(channels, start_s, end_s).any(axis=0))

    @property
    def not_resting_s(self) -> list[tuple[float, float]]:
        """The stretches that are no part of the resting background."""
        return self.course.not_resting_s

    @property
    def episodes(self) -> list[Pattern]:
        return self.search.episodes if self.search else []


def assess_study(study: Study, settings: Settings) -> list[Quality]:
    courses = find_courses(study, settings.phases)
    return [_assess(study, number, course, settings) for number, course in enumerate(courses)]


def _assess(study: Study, number: int, course: Course, settings: Settings) -> Quality:
    """Disease comes before artifact: episodes are sought on all that is not plainly dead, and only
    the time outside them can condemn a channel or be marked."""
    recording = course.without_calibration(study.recordings[number])
    faults = [
        Fault(index, "unreadable", reason)
        for index, channel in enumerate(recording.channels)
        if channel.kind is Kind.EEG and (reason := _unreadable(recording, index))
    ]
    eeg = [i for i in recording.usable(Kind.EEG) if not _unreadable(recording, i)]
    slow = {i for i, channel in enumerate(recording.channels) if channel.rate_hz < SLOWEST_HZ}
    if not eeg or recording.duration_s < 1:
        blinks = detect_blinks(recording, slow, settings.blinks)
        return Quality(recording, course, faults, [], blinks)
    scanned, seen = _first_pass(Leads(recording, eeg))
    found = find_faults(scanned)
    blinks = detect_blinks(
        recording, {f.channel for f in found if f.excludes} | slow, settings.blinks
    )
    dead = dead_channels(scanned) if found else set()
    scalp = _scalp_of(recording, [index for index in eeg if index not in dead])
    if scalp and not (seen and seen.scalp.rows == scalp.rows):
        seen = scan_scalp(scalp)
    known = _circumstances(study, number, recording, course, blinks)
    searched = search(seen, known, settings.episodes) if scalp and seen else None
    episodes = [e for e in searched.episodes if not e.could_be] if searched else []
    episodes += searched.of_phases if searched else []
    if episodes:
        found = find_faults(scanned, overlapping(episodes, scanned.start_s, scanned.end_s))
        blinks = blinks and _outside(blinks, episodes)
    excluded = {fault.channel for fault in found if fault.excludes}
    sound = [index for index in eeg if index not in excluded]
    marks = _marks(scanned, sound, blinks, episodes, settings) if sound else []
    if searched and seen:
        pointed = _apart(find_transients(seen, settings.episodes), searched.episodes, excluded)
        searched = replace(searched, transients=weighed(pointed, known, marks))
    mains_hz, faint = detect_mains(scanned), faint_channels(scanned)
    return Quality(
        recording,
        course,
        faults + found,
        sound,
        blinks,
        marks,
        mains_hz,
        faint,
        searched,
    )


def _scalp_of(recording: Recording, channels: list[int]) -> Scalp | None:
    fast = [index for index in channels if recording.channels[index].rate_hz >= _SEARCHED_HZ]
    return Scalp.of(recording, fast) if fast else None


def _first_pass(leads: Leads) -> tuple[Scan, ScalpScan | None]:
    """The scalp is scanned from the same transforms, in the hope that none of it is dead."""
    scalp, describe = _scalp_of(leads.recording, list(leads.channels)), describer(leads)
    if scalp is None or not scalp.can_share(leads):
        return scan_of(leads, list(leads.each_block(describe))), None
    both = list(leads.each_block(lambda block: (describe(block), look_at(scalp, block))))
    return scan_of(leads, [own for own, _ in both]), scan_scalp(scalp, [seen for _, seen in both])


def _circumstances(
    study: Study, number: int, recording: Recording, course: Course, blinks: Detection | None
) -> Circumstances:
    lids_s = [(w.onset_s, w.offset_s) for w in (*blinks.blinks, *blinks.slow)] if blinks else []
    lids_s += [(step.at_s, step.at_s) for step in blinks.steps] if blinks else []
    markers_s, trains = (
        study.stimuli.markers_s(number),
        [*study.stimuli.paced(number), *course.flashes],
    )
    sweeps = Sweeps([np.array(train_s, float) for train_s in markers_s])
    is_a_vep = any(markers_s) and protocol_of(study.details.stimulus.kind) == "vep"
    return Circumstances(recording, sorted(lids_s), sweeps, trains, is_a_vep, course.phases)


def _apart(found: list[Transient], episodes: list[Pattern], excluded: set[int]) -> list[Transient]:
    """Those outside the episodes, whose largest row has no channel that is left out."""
    peaks_s = np.array([one.peak_s for one in found])
    return [
        one
        for one, is_inside in zip(found, overlapping(episodes, peaks_s, peaks_s), strict=True)
        if not is_inside and excluded.isdisjoint(one.field.scalp.rows[one.field.rows[0]].weights)
    ]


def _outside(blinks: Detection, episodes: list[Pattern]) -> Detection:
    """No blink is counted at a discharge, or in an episode that reaches the front of the head."""
    front = {index for sensor in blinks.sensors.front for index in sensor.weights}
    frontal = [episode for episode in episodes if episode.field.reached & front]
    discharges_s = np.sort(np.concatenate([*(episode.peaks_s for episode in episodes), [np.inf]]))

    def apart(items: list[T], time_of: Callable[[T], float]) -> list[T]:
        times_s = np.array([time_of(item) for item in items])
        following_s = discharges_s[np.searchsorted(discharges_s, times_s - _AT_A_DISCHARGE_S)]
        ill = overlapping(frontal, times_s, times_s) | (following_s < times_s + _AT_A_DISCHARGE_S)
        return [items[n] for n in np.flatnonzero(~ill)]

    return replace(
        blinks,
        blinks=apart(blinks.blinks, lambda wave: wave.peak_s),
        slow=apart(blinks.slow, lambda wave: wave.peak_s),
        steps=apart(blinks.steps, lambda step: step.at_s),
        closures_s=apart(blinks.closures_s, lambda span: span[0]),
    )


def _unreadable(recording: Recording, index: int) -> str | None:
    channel = recording.channels[index]
    too_slow = f"{channel.rate_hz:g} samples a second are too few for EEG"
    return channel.fault or (too_slow if channel.rate_hz < SLOWEST_HZ else None)


def _marks(
    scanned: Scan,
    sound: list[int],
    blinks: Detection | None,
    episodes: list[Pattern],
    settings: Settings,
) -> list[Mark]:
    recording, channels = scanned.leads.recording, list(scanned.leads.channels)
    ocular = ocular_marks(Leads(recording, sound), blinks) if blinks else []
    explained = _touched(ocular, channels, scanned.start_s, scanned.end_s)
    ill = overlapping(episodes, scanned.start_s, scanned.end_s)
    others = mark_epochs(scanned, np.isin(channels, sound), explained, ill, settings.artifacts)
    if beating := channels_with_heartbeat(recording, sound):
        others += [
            Mark("heartbeat", s.start_s, s.end_s, tuple(beating)) for s in recording.segments
        ]
    return sorted([*ocular, *others], key=lambda mark: mark.start_s)


def _touched(
    marks: list[Mark],
    channels: list[T],
    start_s: Floats,
    end_s: Floats,
    reached: Callable[[Mark], Iterable[T]] = attrgetter("channels"),
) -> Mask:
    """Channels × stretches, given in order of time: which of them a mark overlaps."""
    row_of = {channel: row for row, channel in enumerate(channels)}
    touched = np.zeros((len(channels), len(start_s)), bool)
    firsts = np.searchsorted(end_s, [mark.start_s + 1e-6 for mark in marks], side="right")
    stops = np.searchsorted(start_s, [mark.end_s - 1e-6 for mark in marks])
    for mark, first, stop in zip(marks, firsts.tolist(), stops.tolist(), strict=True):
        if stop > first:
            touched[[row_of[c] for c in reached(mark) if c in row_of], first:stop] = True
    return touched


def no_eeg_reason(qualities: list[Quality]) -> str:
    if all(quality.recording.averaged_from_ms is not None for quality in qualities):
        return "the study holds only averaged traces, and no EEG"
    if all(q.course.of_kind("calibration") and q.recording.duration_s < 1 for q in qualities):
        return "no usable scalp EEG: the recording is all calibration"
    if any(quality.faults for quality in qualities):
        return "no usable scalp EEG: every EEG channel is flat, railed, noisy or unreadable"
    if any(quality.recording.usable(Kind.EEG) for quality in qualities):
        return "no usable scalp EEG: the recording is shorter than a second"
    return "no usable scalp EEG: no channel is labelled as EEG or with an electrode's name"
