"""Which markers a code means, where several types, streams or trigger lines write that code."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from calcarine.fileio.text import key_of
from calcarine.readers import markers
from calcarine.readers.markers import LEAST_REPEATS, code_of, source_of, text_and_channel
from calcarine.recording import Event, Floats
from calcarine.study.stimuli.names import side_in

SAME_S = 0.015
"""Two marks that are this close are of one stimulus."""
SAME_SHARE = 0.95
"""Two lists of the same stimuli may each lack a few."""
_STIMULATOR = {"stimulus", "stimuli"}
# A BIDS table may sort one source's codes by the part of the visit.
_PART = re.compile(r"(run|block|session)\d+")

Found = Mapping[str, list[Event]]


def are_among(times_s: Floats, others_s: Floats) -> bool:
    return markers.share_near(times_s, others_s, SAME_S) >= SAME_SHARE


def meant_by(code: str, found: Found) -> list[str]:
    """The markers that a code in the details means, unless `rivals_for` finds it ambiguous."""
    texts = _matching(code, found)
    return texts if _is_prefix(code, texts) else _likeliest(texts, found)


def rivals_for(code: str, found: Found) -> list[str]:
    """The markers that a code may equally mean, if they are different sources' different events."""
    texts = meant_by(code, found)
    if _is_prefix(code, texts):
        return []
    sources: dict[tuple[str, str | None], list[float]] = {}
    for text in texts:
        source = _PART.sub("", key_of(source_of(text))), text_and_channel(text)[1]
        sources.setdefault(source, []).extend(event.onset_s for event in found[text])
    if len(sources) < 2:
        return []
    *others_s, most_s = sorted(map(np.sort, sources.values()), key=len)
    return [] if all(are_among(times_s, most_s) for times_s in others_s) else texts


def not_the_stimulators(texts: list[str], found: Found) -> list[str]:
    """Those of a recording's repeating markers that others show to be no stimuli."""
    by_code: dict[str, list[str]] = {}
    for text in _without_the_patients(texts):
        by_code.setdefault(code_of(text), []).append(text)
    # A name that tells the eye, as a BIDS table's may, is a stimulus's whatever else has its code.
    kept = {text for alike in by_code.values() for text in alike if side_in(text)}
    kept.update(text for alike in by_code.values() for text in _likeliest(alike, found))
    return [text for text in texts if text not in kept]


def _matching(code: str, found: Found) -> list[str]:
    """The closest reading that finds anything: `1` finds `1.0`, and BrainVision's `S  1`."""
    plain, label = text_and_channel(code)
    texts = [text for text in found if label is None or _is_tied_to(label, found[text])]
    for same in (str, str.casefold):
        if exact := [text for text in texts if same(text_and_channel(text)[0]) == same(plain)]:
            return exact
    coded = [text for text in texts if code_of(text) == code_of(code)]
    if source := key_of(source_of(code)):
        own = [text for text in coded if key_of(source_of(text)) == source]
        # A file with only one source does not name it.
        bare = [text for text in coded if not source_of(text)]
        coded = own or [text for text in bare if plain.endswith(f"/{text}")] or bare
    return coded or [text for text in texts if _is_prefix(code, [text])]


def _is_prefix(code: str, texts: Iterable[str]) -> bool:
    """Whether the code names the source itself, and so asks for all of its markers."""
    return all(text.casefold().startswith(f"{code.casefold()}/") for text in texts)


def _is_tied_to(label: str, events: list[Event]) -> bool:
    labels = {key_of(own) for event in events for own in event.channels}
    return not labels or key_of(label) in labels


def _likeliest(texts: list[str], found: Found) -> list[str]:
    """Of markers with one code, those that the file itself shows to be the stimulator's."""
    texts = _without_the_patients(texts)
    repeating = {source_of(text) for text in texts if len(found[text]) >= LEAST_REPEATS}
    texts = [text for text in texts if source_of(text) in repeating] or texts
    return [text for text in texts if key_of(source_of(text)) in _STIMULATOR] or texts


def _without_the_patients(texts: list[str]) -> list[str]:
    """They stay if there are no others: a stimulator may be wired to a button's input."""
    return [text for text in texts if not markers.is_from_the_patient(text)] or texts
