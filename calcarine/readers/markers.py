"""Markers of any format: when two are the same, so that one stimulus is never two sweeps."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from calcarine.fileio.text import key_of, listed
from calcarine.readers.joins import names_a_join
from calcarine.recording import Event, Floats, Ints, Recording

DOUBLED = "Doubled triggers:"
"""How the repair begins that the report also shows as a note."""
OWN_START = "Calcarine: "
"""How each finding's text begins in our annotated copy."""
OWN_BAD_SPANS = {"artifact": "BAD_artifact (Calcarine)", "no data": "BAD_no_data (Calcarine)"}
"""The texts of that copy's spans for MNE to leave out."""

# A contact settles within this, and no test here repeats a stimulus so soon but in a long train.
_BOUNCE_S = 0.06
# More pulses in a row are a train of flashes.
_MOST_BOUNCES = 8
# Stimuli lie at least this many times farther apart than the pulses of one that bounces.
_APART_TIMES = 3
LEAST_REPEATS = 10
"""A text that comes less often is somebody's note, and no trigger."""
_NO_STIMULUS = re.compile(
    r"respon|button|blink|art[ie]fa[ck]t|^bad|boundary|sleep|^rest$|sync", re.IGNORECASE
)
_PATIENTS_SOURCE = re.compile(
    r"respon|button|switch|keyboard|keypad|keys?(?![a-z])|press|mouse|pedal|joystick|gamepad",
    re.IGNORECASE,
)
_TIE = "@@"
"""EDF+ writes it between an annotation's text and the label of the channel that it concerns."""
# Exporters put a type before the text, as in `Comment/BAD_blink`, or a value after it.
_BAD = re.compile(
    r"(.*/)?((?i:bad)(?![a-z]).*"
    r"|(?i:(?!(?:no|keine?|sin|senza)[ _-]|without|ohne|sans)([a-z]+[ _-])?"
    r"(art[ie]fa(?:[ck]t[eos]?|tt[oi])|reject(ed)?)(?![a-z]|.free).*))"
)


def marks_bad_data(text: str) -> bool:
    """Whether a marker says that the samples under it are not to be trusted."""
    return _BAD.fullmatch(text) is not None


def may_be_stimulus(text: str) -> bool:
    if OWN_START in text:
        return False
    return not (_NO_STIMULUS.search(text) or marks_bad_data(text) or names_a_join(text))


def source_of(text: str) -> str:
    """The type, stream or trigger line that a marker's text begins with, or else nothing."""
    return text_and_channel(text)[0].rpartition("/")[0]


def is_from_the_patient(text: str) -> bool:
    """Whether a marker's source is named as something that the patient presses."""
    return _PATIENTS_SOURCE.search(source_of(text)) is not None


def text_and_channel(text: str) -> tuple[str, str | None]:
    """`R60` and `Oz` for `R60@@Oz`."""
    plain, _, label = (part.strip() for part in text.partition(_TIE))
    if plain and label:
        return plain, label
    return text, None


def tied_text(text: str, label: str) -> str:
    return f"{text}{_TIE}{label}"


def under_plain_text(event: Event) -> Event:
    """With the channel that its text names taken out of the text."""
    text, label = text_and_channel(event.text)
    if label is None:
        return event
    return replace(event, text=text, channels=(label,))


@lru_cache(maxsize=4096)
def code_of(text: str) -> str:
    """What a marker is called in short: `1` for `1.0`, and for BrainVision's `Stimulus/S  1`."""
    text = text_and_channel(text)[0]
    number = re.fullmatch(r"(?:.*/)?(?:S ?)? *0*(\d+?)(?:\.0*)?", text, re.IGNORECASE)
    return number[1] if number else key_of(text.rpartition("/")[2]) or text


def by_text(events: Iterable[Event]) -> dict[str, list[Event]]:
    found: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        found[event.text].append(event)
    return dict(found)


def onsets_of(events: Iterable[Event]) -> Floats:
    return np.array([event.onset_s for event in events], float)


def nearest(times_s: Floats, among_s: Floats) -> Ints:
    """For each time, the place of the nearest of `among_s`, which is in order and not empty."""
    return np.searchsorted((among_s[1:] + among_s[:-1]) / 2, times_s)


def share_near(times_s: Floats, among_s: Floats, within_s: float) -> float:
    """The share of the times that lie near one of `among_s`, which is in order and not empty."""
    return float(np.mean(np.abs(among_s[nearest(times_s, among_s)] - times_s) <= within_s))


def rounding_s(recording: Recording) -> float:
    """How far apart two marks of one sample may lie. Lists round, at worst to the millisecond."""
    rate_hz = max((channel.rate_hz for channel in recording.channels), default=1e3)
    return min(max(0.75 / rate_hz, 0.6e-3), 0.01)


def each_once(events: Iterable[Event], within_s: float) -> list[Event]:
    """In order. What is marked both on a trigger line and in a list, or per channel, is one."""
    kept: list[Event] = []
    latest: dict[str, int] = {}
    for event in sorted(events):
        place = latest.get(event.text)
        if place is None or event.onset_s - kept[place].onset_s >= within_s:
            latest[event.text] = len(kept)
            kept.append(event)
        else:
            kept[place] = _as_one(kept[place], event)
    return kept


def _as_one(first: Event, second: Event) -> Event:
    channels: tuple[str, ...] = ()
    if first.channels and second.channels:
        channels = tuple(dict.fromkeys((*first.channels, *second.channels)))
    return replace(first, duration_s=max(first.duration_s, second.duration_s), channels=channels)


def bounces_among(pulses: Iterable[Event]) -> set[Event]:
    """The pulses that only repeat the one just before. Each lasts for its `duration_s`."""
    return {pulse for alike in by_text(sorted(pulses)).values() for pulse in _bounces(alike)}


def _bounces(pulses: list[Event]) -> Iterator[Event]:
    ends_s = [-math.inf, *(pulse.onset_s + pulse.duration_s for pulse in pulses)]
    rests_s = np.append(onsets_of(pulses), math.inf) - ends_s
    firsts = np.flatnonzero(rests_s > _BOUNCE_S).tolist()
    for first, end in pairwise(firsts):
        if 1 < end - first <= _MOST_BOUNCES:
            inner_s, outer_s = rests_s[first + 1 : end].max(), min(rests_s[first], rests_s[end])
            held = sum(pulse.duration_s > _BOUNCE_S for pulse in pulses[first:end])
            if held <= 1 and _APART_TIMES * inner_s <= outer_s:
                yield from pulses[first + 1 : end]


def doubled_repair(bounces: Sequence[Event]) -> list[str]:
    counts = Counter(event.text for event in bounces)
    named = listed(f"'{text}' ({count})" for text, count in counts.most_common())
    return [
        f"{DOUBLED} repeats of {named} that came within {1000 * _BOUNCE_S:g} ms were left out; "
        "each stimulus is timed by its first mark."
    ] * bool(counts)


def count_outside(events: Iterable[Event], recording: Recording) -> int:
    """The markers before the first sample or after the last."""
    if not recording.segments:
        return 0
    slack_s = rounding_s(recording)
    return sum(not -slack_s <= e.onset_s <= recording.segments[-1].end_s + slack_s for e in events)
