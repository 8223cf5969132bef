"""Showing a study's signals to a technician, and saving what they say that each one is."""

from contextlib import suppress
from dataclasses import dataclass

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.errors import MissingRate
from calcarine.recording import Kind
from calcarine.study import choices as choosing
from calcarine.study.choices import Choices
from calcarine.study.contents import Contents, contents_of
from calcarine.study.visit import Study, open_study
from calcarine_service.errors import Conflict
from calcarine_service.review.decisions import Deciding
from calcarine_service.review.studies import (
    check_not_void,
    check_unchanged,
    check_unsigned,
    newest_job,
    study_of,
)
from calcarine_service.review.worklist import Line
from calcarine_service.store import Store, rigs
from calcarine_service.store.opening import Originals

_STAND_IN = Details(sampling_rate_hz=250)
"""Columns and markers can be shown at any rate. This one is never saved."""


@dataclass(frozen=True)
class Signals:
    study: Line
    edits: int
    details: Details
    """Its own, over its rig's defaults."""
    needs_rate: bool
    """A file does not say its rate, so each glimpse is of 250 samples, and not of a second."""
    rates_hz: list[float]
    units: list[str]
    contents: Contents


class StoredStudy:
    """A study's newest files, opened as far as they can be whatever the details get wrong."""

    def __init__(self, store: Store, study_id: str) -> None:
        with store.reading() as session:
            self._row = study_of(session, study_id)
            self._arrival = newest_job(session, self._row).arrival
        self._store, self._originals = store, Originals(store, self._arrival)
        self._own = self._originals.details()

    def signals(self, choices: Choices | None = None) -> Signals:
        """With `choices`, as they would read it: a new trigger channel gives new markers."""
        own = self._own
        if choices:
            own = choosing.with_reading(own, contents_of(self._shown(own)[0]), choices)
        study, needs_rate = self._shown(own)
        channels = [c for r in study.recordings for c in r.channels if c.kind != Kind.TRIGGER]
        return Signals(
            Line.of(self._row),
            self._row.edits,
            study.details.model_copy(update={"sampling_rate_hz": None} if needs_rate else {}),
            needs_rate,
            [] if needs_rate else sorted({round(c.rate_hz, 3) for c in channels}),
            sorted({c.unit for c in channels if c.unit}),
            contents_of(study),
        )

    def save(
        self, deciding: Deciding, choices: Choices, rig: str | None, rig_edits: int | None
    ) -> Details | None:
        """Make a new version. With a `rig`, return what has become its default.

        `rig_edits` is that rig's count of changes, as the person saw it.
        """
        check_unchanged(self._row, deciding.edits)
        check_not_void(self._row)
        check_unsigned(self._row)
        if self._row.held:
            # A correction would release it, and these choices say nothing of the patient.
            raise Conflict("Decide whose it is first.")
        before = self._shown(self._own)[0]
        own = choosing.with_reading(self._own, contents_of(before), choices)
        if rig is not None:
            own = _on_rig(own, before.details.rig, rig)
        study, needs_rate = self._shown(own)
        if needs_rate:
            raise InputError("The file does not say its sampling rate. Choose it.")
        own = choosing.with_conditions(own, study, contents_of(study), choices)
        default = None if rig is None else self._for_rig(own, study)
        study = self._shown(own, default)[0]
        choosing.check_followed(study, contents_of(study), choices)
        if default is not None and own.rig:
            with self._store.reading() as session:
                rigs.check_unchanged(session, own.rig, rig_edits)
        deciding.correct_details(own.over(_absent_set_aside(study)), default)
        return default

    def _for_rig(self, own: Details, study: Study) -> Details:
        """What it does not replace stays the rig's, and must not undo these choices next time."""
        default = choosing.for_rig(_with_stated_conditions(own, study))
        if contents_of(study).channels and not default.channels:
            default = default.over(_absent_set_aside(study))
        today = contents_of(self._shown(own, default)[0])
        next_time = contents_of(self._shown(own.model_copy(update={"conditions": ()}), default)[0])
        choosing.check_same_eyes(today, next_time)
        return default

    def _shown(self, own: Details, for_rig: Details | None = None) -> tuple[Study, bool]:
        """The study, and whether its rate is only the stand-in."""
        with self._originals.by_their_names():
            with suppress(MissingRate):
                return self._open(own, for_rig), False
            return self._open(own.over(_STAND_IN), for_rig), True

    def _open(self, own: Details, for_rig: Details | None) -> Study:
        def defaults_for(details: Details) -> Details:
            with self._store.reading() as session:
                defaults = rigs.defaults_for(session, self._arrival, details.rig)
            return rigs.amended(defaults, for_rig) if for_rig else defaults

        paths = self._originals.recordings
        # No report is made from this, so the files need not be hashed.
        return open_study(paths, own, defaults_for, lambda _: "", may_lack_channels=True)


def _absent_set_aside(study: Study) -> Details:
    """A rig's default cannot be taken away from one study, but it can be set aside."""
    return Details(channels=dict.fromkeys(study.absent_channels(), Kind.OTHER.value))


def _on_rig(own: Details, known: str | None, chosen: str) -> Details:
    if not (named := Details.parse({"rig": known or chosen}, "The rig")).rig:
        raise InputError("Choose the rig whose default this is, or name a new one.")
    return own.over(named)


def _with_stated_conditions(own: Details, study: Study) -> Details:
    return own.model_copy(update={"conditions": own.conditions or study.details.conditions})
