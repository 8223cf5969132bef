"""The spans that a person or another program has marked as bad in a recording."""

from collections.abc import Collection

from calcarine.readers.joins import marks_a_join
from calcarine.readers.labels import channels_named
from calcarine.readers.losses import marks_a_loss
from calcarine.readers.markers import marks_bad_data
from calcarine.recording import Event, Kind, Recording
from calcarine.recording.spans import Spans, merged

_OURS = "calcarine"
"""Our annotated copy names us in its marks. What they mark is found again from the samples."""


def marked_bad(recording: Recording, channels: Collection[int] | None = None) -> Spans:
    """The start and end of each span, in order and without overlaps. A span may have no length.

    A mark that is tied to some channels counts if it concerns one of `channels`. Without
    `channels`, it counts if it concerns at least half of the EEG.

    A seizure is easily marked as an artifact, so these spans must still be searched for episodes.
    """
    marks = [event for event in recording.events if _is_bad_span(event)]
    ties = {mark.channels for mark in marks}
    counted = {labels for labels in ties if _concerns(labels, recording, channels)}
    return merged(
        (mark.onset_s, mark.onset_s + max(mark.duration_s, 0.0))
        for mark in marks
        if mark.channels in counted
    )


def _is_bad_span(event: Event) -> bool:
    """Joins and lost samples are marked as bad too, and the reader has dealt with those."""
    if not marks_bad_data(event.text) or _OURS in event.text.casefold():
        return False
    return not (marks_a_join(event) or marks_a_loss(event))


def _concerns(
    labels: tuple[str, ...], recording: Recording, channels: Collection[int] | None
) -> bool:
    tied = {index for label in labels for index in channels_named(recording.channels, label)}
    # BIDS tables also write `all`, or several labels in ways of their own.
    if not tied:
        return True
    if channels is not None:
        return not tied.isdisjoint(channels)
    eeg = recording.usable(Kind.EEG)
    return 2 * len(tied.intersection(eeg)) >= len(eeg)
