"""What follows every reader, so that all formats are treated alike."""

from collections.abc import Sequence
from dataclasses import replace

from calcarine.details.model import Details
from calcarine.fileio.code_page import lab_code_page
from calcarine.fileio.decoding import looks_garbled
from calcarine.readers import limits, markers
from calcarine.readers.bids import EventsTable, with_table
from calcarine.readers.calibration import calibrate
from calcarine.readers.joins import marks_a_join
from calcarine.readers.labels import identify_channels
from calcarine.readers.losses import with_losses
from calcarine.readers.references import with_references_checked
from calcarine.readers.stated_filters import without_impossible_filters
from calcarine.readers.timeline import joined_at
from calcarine.readers.triggers import Triggers, read_triggers
from calcarine.recording import Event, Kind, Recording

# A list that restates a trigger line lags it by no more than a screen's delay.
_RESTATED_S = 0.08


def complete(recording: Recording, details: Details, table: EventsTable | None = None) -> Recording:
    """Limits, the channels' meaning and scale, joins, lost samples and markers."""
    limits.check_channels(len(recording.channels))
    limits.check_duration(recording.duration_s)
    recording = without_impossible_filters(recording)
    if recording.averaged_from_ms is not None:
        return recording  # Its channels are no electrodes, and its reader has scaled them.
    channels = identify_channels(recording.channels, details.channels)
    recording = calibrate(replace(recording, channels=channels), details.unit)
    recording = with_references_checked(recording)
    left_out = [f"'{c.label}' was left out: {c.fault}." for c in recording.channels if c.fault]
    recording = replace(
        recording,
        repairs=(*recording.repairs, *left_out, *_garbled_repair(recording)),
        conflicts=(*recording.conflicts, *_rate_conflict(recording, details.sampling_rate_hz)),
    )
    recording = replace(recording, events=tuple(map(markers.under_plain_text, recording.events)))
    listed = (*recording.events, *(table.events if table else ()))
    recording = joined_at(recording, [event.onset_s for event in listed if marks_a_join(event)])
    samples = with_losses(replace(recording, events=listed)).samples
    recording = _with_own_markers(recording, details, listed)
    return replace(with_table(recording, table) if table else recording, samples=samples)


def _with_own_markers(recording: Recording, details: Details, listed: Sequence[Event]) -> Recording:
    """The file's list of events and its trigger lines, with each stimulus once."""
    lines = read_triggers(recording, details, listed)
    events = markers.each_once(_told_apart(recording.events, lines), markers.rounding_s(recording))
    doubled = _doubled(events)
    repairs = markers.doubled_repair([*lines.bounces, *sorted(doubled)])
    if outside := markers.count_outside(events, recording):
        repairs.append(f"{outside} of its {len(events)} markers lie outside its samples.")
    return replace(
        recording,
        events=tuple(event for event in events if Event(event.onset_s, event.text) not in doubled),
        repairs=(*recording.repairs, *lines.repairs, *repairs),
        conflicts=(*recording.conflicts, *lines.doubts),
    )


def _told_apart(own: Sequence[Event], lines: Triggers) -> list[Event]:
    """A code that the list and a line each repeat, at other times, is named by its source."""
    in_list, clashing = markers.by_text(sorted(own)), set()
    for text, pulses in markers.by_text(sorted(lines.events)).items():
        fewer_s, more_s = sorted(map(markers.onsets_of, (pulses, in_list.get(text, []))), key=len)
        repeats = len(fewer_s) >= markers.LEAST_REPEATS
        if repeats and markers.share_near(fewer_s, more_s, _RESTATED_S) < 0.5:
            clashing.add(text)
    named = []
    for source, events in (("list", own), ("+".join(lines.lines), lines.events)):
        for event in events:
            prefix = f"{source}/" if event.text in clashing else ""
            named.append(replace(event, text=prefix + event.text))
    return named


def _doubled(events: Sequence[Event]) -> set[Event]:
    """A recorder that lists its triggers lists their bounces too. Spans of bad data are none."""
    return markers.bounces_among(
        Event(event.onset_s, text)
        for text, alike in markers.by_text(events).items()
        if len(alike) >= markers.LEAST_REPEATS and not markers.marks_bad_data(text)
        for event in alike
    )


def _garbled_repair(recording: Recording) -> list[str]:
    """A recording seldom says its code page, and its few words are too short to tell it by."""
    texts = {channel.label for channel in recording.channels} | {e.text for e in recording.events}
    if lab_code_page() or not any(map(looks_garbled, {*texts, recording.patient.name or ""})):
        return []
    return ["Some of its text looks garbled. The setting 'code_page' says how to read it."]


def _rate_conflict(recording: Recording, stated_hz: float | None) -> list[str]:
    rates = [recording.channels[index].rate_hz for index in recording.usable(Kind.EEG)]
    if not stated_hz or not rates or any(abs(rate / stated_hz - 1) < 1e-3 for rate in rates):
        return []
    return [
        f"The details give the sampling rate as {stated_hz:g} Hz, the file as {rates[0]:g} Hz; "
        "the file's was used."
    ]
