"""What the details must state, for a recording's phases to come out as a physician corrected them.

Stated phases are laid over the notes and over each other, in their order. The eyes' phases lie
beneath all others, and `rest` leaves them as they are.
"""

from collections.abc import Iterator, Sequence
from pathlib import PurePath

from calcarine import InputError
from calcarine.details.phases import StatedPhase
from calcarine.fileio.names import base_name, name_key
from calcarine.recording.spans import outside
from calcarine.results.phases import RESTING, Phase, phase_at

_OTHER_EYES = {"eyes_closed": "eyes_open", "eyes_open": "eyes_closed"}
_Statement = tuple[str, float, float]
"""A kind, a start and an end."""


def restated(
    stated: Sequence[StatedPhase],
    phases: Sequence[Phase],
    file: str,
    old: Phase | None,
    new: Phase | None,
) -> list[StatedPhase]:
    """The study's stated phases, with `new` in place of `old`. `phases` are those of `file`."""
    others = [one for one in stated if not _is_of(one, file)]
    own = [one for one in stated if _is_of(one, file)]
    more: list[_Statement] = []
    if old and old.kind not in RESTING:
        more += _taken_away(old, new, phases)
    elif old and new is None:
        own = _without_eyes(own, old)
    elif old and new and new.kind == old.kind:
        # Where the eyes were not closed after all, they were open.
        more += [(_OTHER_EYES[old.kind], *span) for span in _cut_from(old, new)]
    if new:
        more.append((new.kind, new.start_s, new.end_s))
    for kind, start_s, end_s in more:
        given = {"kind": kind, "start_s": start_s, "end_s": end_s, "recording": file}
        own.append(StatedPhase.model_validate(given))
    return others + [one for n, one in enumerate(own) if _shows(one, own[n + 1 :])]


def _is_of(stated: StatedPhase, file: str) -> bool:
    if stated.recording is None:
        return True
    path = PurePath(name_key(file))
    return name_key(base_name(stated.recording)) in (path.name, path.stem)


def _cut_from(old: Phase, new: Phase | None) -> list[tuple[float, float]]:
    return outside([(old.start_s, old.end_s)], [(new.start_s, new.end_s)] if new else [])


def _taken_away(old: Phase, new: Phase | None, phases: Sequence[Phase]) -> Iterator[_Statement]:
    """It becomes rest, but for what is cut from the end of a hyperventilation."""
    was_overbreathing = old.kind == "hyperventilation"
    stays = new is not None and new.kind == old.kind and new.end_s > old.start_s
    for start_s, end_s in _cut_from(old, new):
        if was_overbreathing and stays and new and start_s == new.end_s:
            yield "after_hyperventilation", start_s, end_s
        else:
            yield "rest", start_s, end_s
    after = phase_at(phases, old.recording, old.end_s)
    if was_overbreathing and not stays and after and after.kind == "after_hyperventilation":
        yield "rest", after.start_s, after.end_s


def _without_eyes(own: list[StatedPhase], old: Phase) -> list[StatedPhase]:
    """Only what was stated of the eyes can be taken back. The notes then count again."""
    kept = []
    for one in own:
        spans = [(one.start_s, one.end_s)]
        if one.kind == old.kind:
            spans = outside(spans, [(old.start_s, old.end_s)])
        kept += [one.model_copy(update={"start_s": a, "end_s": b}) for a, b in spans]
    if kept == own:
        raise InputError(
            "What was noted of the eyes cannot be removed. Give this phase another kind instead."
        )
    return kept


def _shows(one: StatedPhase, later: Sequence[StatedPhase]) -> bool:
    """Whether the later ones leave any of it. Only the eyes' phases hide each other."""
    if one.kind in RESTING:
        later = [other for other in later if other.kind in RESTING]
    return bool(outside([(one.start_s, one.end_s)], [(p.start_s, p.end_s) for p in later]))
