"""The copy's annotations: the files' own events, our findings, and what the copy had to fill in."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

from calcarine.outputs.edf.bad_spans import Span, bad_spans
from calcarine.outputs.edf.layout import Layout, Part
from calcarine.outputs.marks import as_struck, episodes_of, is_struck
from calcarine.readers.markers import OWN_START, marks_bad_data, tied_text
from calcarine.recording import Event, Kind, Recording
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts, Blinks

_TEXT_BYTES = 40
"""pyedflib cuts a longer text without a word."""
_BLINKS = {"single": "blink", "double": "double blink", "long_closure": "long closure"}


def ours(onset_s: float, text: str, duration_s: float = 0.0) -> Event:
    return Event(onset_s, OWN_START + text, duration_s)


def study_events(layout: Layout, results: Results) -> Iterator[Event]:
    """On the copy's time line."""
    for number, part in enumerate(layout.parts):
        recording = part.recording
        found = [
            *_episodes(results, number),
            *_blinks(results, number),
            *_artifacts(results, number, recording),
            *bad_spans(results, number, [*_gaps(recording), *_padding(layout, part)]),
        ]
        for event in (*_own_events(recording), *found, *_filling(layout, part)):
            inside = _within(event, part.records * layout.record_s)
            yield replace(inside, onset_s=inside.onset_s + layout.start_s(part))


def _own_events(recording: Recording) -> Iterator[Event]:
    """One that is tied to channels is written once for each, as EDF+ asks."""
    for event in recording.events:
        texts = [tied_text(event.text, label) for label in event.channels]
        for text in texts or [event.text]:
            yield Event(event.onset_s, text, event.duration_s)


def in_parts(event: Event) -> list[Event]:
    """A text that is too long goes on in further annotations, numbered, at the same time."""
    # Control characters would end the annotation.
    text = "".join(" " if letter < " " else letter for letter in event.text)
    if _size(text) <= _TEXT_BYTES:
        return [replace(event, text=text)]
    # Behind a part's number no program would find the word BAD, so such a text's start is repeated.
    start = text.encode(errors="replace")[:_TEXT_BYTES].decode(errors="ignore")
    repeated = [start] if marks_bad_data(text) and marks_bad_data(start) else []
    width = _TEXT_BYTES
    while True:
        width -= 1
        lines = textwrap.wrap(text, width, break_on_hyphens=False)
        texts = [f"[{n}/{len(lines)}] {line}" for n, line in enumerate(lines, 1)]
        if all(_size(one) <= _TEXT_BYTES for one in texts):
            return [replace(event, text=one) for one in (*repeated, *texts)]


def _size(text: str) -> int:
    return len(text.encode(errors="replace"))


def _within(event: Event, end_s: float) -> Event:
    """An event outside its recording would be lost, or would fall into the next one."""
    if 0 <= event.onset_s <= end_s:
        return event
    onset_s = min(max(event.onset_s, 0.0), end_s)
    left_s = max(0.0, event.onset_s + event.duration_s) if event.onset_s < 0 else 0.0
    return Event(onset_s, f"{event.text} (at {event.onset_s:.4f} s)", left_s)


def _episodes(results: Results, number: int) -> Iterator[Event]:
    for listed in episodes_of(results):
        episode = listed.episode
        if episode.recording == number:
            text = episode.name
            if episode.frequency_hz is not None:
                text += f" {episode.frequency_hz:g} Hz"
            text += f", {episode.place}" * bool(episode.place)
            text += listed.standing.removeprefix(episode.name)
            yield ours(episode.start_s, text, episode.end_s - episode.start_s)


def _blinks(results: Results, number: int) -> Iterator[Event]:
    if not isinstance(results.blinks, Blinks):
        return
    for closure in results.blinks.closures:
        if closure.recording == number:
            yield ours(closure.onset_s, _BLINKS["long_closure"], closure.offset_s - closure.onset_s)
    for blink in results.blinks.events:
        if blink.recording == number:
            yield ours(blink.onset_s, _BLINKS[blink.kind], blink.offset_s - blink.onset_s)


def _artifacts(results: Results, number: int, recording: Recording) -> Iterator[Event]:
    artifacts = results.artifacts
    if not isinstance(artifacts, Artifacts):
        return
    eeg = [recording.name_of(index) for index in recording.usable(Kind.EEG)]
    for span in artifacts.spans:
        # Each blink has its own annotation, with closer times.
        if span.recording == number and span.kind != "blink":
            text = f"{span.kind.replace('_', ' ')} {_named(span.channels, eeg)}"
            yield ours(span.start_s, text, span.end_s - span.start_s)
    for wave in artifacts.sharp_transients:
        if wave.recording == number:
            text = f"sharp transient {' '.join(wave.channels)}"
            if is_struck(results, "sharp_transients"):
                text = as_struck(text)
            yield ours(wave.peak_s, text)
    for fault in artifacts.channel_faults:
        if fault.recording == number:
            yield ours(0.0, f"bad channel {fault.channel} ({fault.fault})")


def _named(channels: list[str], eeg: list[str]) -> str:
    spared = [name for name in eeg if name not in channels]
    if len(channels) < len(spared) + 4 or not set(channels) <= set(eeg):
        return " ".join(channels)
    return f"all EEG but {' '.join(spared)}" if spared else "all EEG"


def _filling(layout: Layout, part: Part) -> Iterator[Event]:
    recording, length_s = part.recording, part.records * layout.record_s
    if len(layout.parts) > 1:
        when = f", {recording.started:%Y-%m-%d %H:%M:%S}" if recording.started else ""
        yield ours(0.0, f"start of {recording.file}{when}")
    if absent := [s.label for n, s in enumerate(layout.signals) if n not in part.signals]:
        yield ours(0.0, f"not recorded: {', '.join(absent)}", length_s)
    for what, spans in (("gap", _gaps(recording)), ("padding", _padding(layout, part))):
        for start_s, end_s in spans:
            yield ours(start_s, f"{what}, no data", end_s - start_s)


def _gaps(recording: Recording) -> list[Span]:
    return [(start_s, start_s + length_s) for start_s, length_s in recording.gaps]


def _padding(layout: Layout, part: Part) -> list[Span]:
    """What fills up the last data record, if anything does."""
    segments, length_s = part.recording.segments, part.records * layout.record_s
    end_s = segments[-1].end_s if segments else 0.0
    return [(end_s, length_s)] if length_s - end_s > 1e-4 else []
