"""A physician's edits. Each adds a revision of the report; none changes an earlier one."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy.orm import Session

from calcarine import InputError, Results, Settings, render_pdf
from calcarine.assessment import eeg_review
from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.revision import Peak, move_peak
from calcarine.assessment.striking import strike_finding
from calcarine.assessment.work import ChosenPage, lapsed_strikes, work_in
from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.fileio.text import tidy
from calcarine.outputs.pdf.fonts import unprintable_in
from calcarine.results.display import AddedPage
from calcarine.results.episodes import Decision
from calcarine.results.review import Addendum, Classification, Review, Signature, Strike
from calcarine_service.accounts.caller import Caller
from calcarine_service.delivery import courier
from calcarine_service.errors import Conflict
from calcarine_service.hospital import lookup
from calcarine_service.identity import others, states
from calcarine_service.identity.case import Case
from calcarine_service.identity.states import Event
from calcarine_service.review import earlier_work
from calcarine_service.review.last_visit import last_visit
from calcarine_service.review.studies import (
    check_not_void,
    check_unchanged,
    check_unsigned,
    study_of,
)
from calcarine_service.store import Store, atlases, audit, index, reports, work
from calcarine_service.store.audit import Notes
from calcarine_service.store.tables import SIGNED, JobState, Report, StoredAtlas, Study, Work, now

_SIGNING = ("signed", "addendum")


class Unprintable(InputError):
    """Text that is about to be signed would not be legible in the PDF."""


def _written(text: str, what: str) -> str:
    if not (lines := re.sub(r"\n{3,}", "\n\n", "\n".join(map(tidy, text.splitlines()))).strip()):
        raise InputError(f"Write the {what} first.")
    return lines


@dataclass(frozen=True)
class Editing:
    store: Store
    settings: Settings
    caller: Caller
    study_id: str
    edits: int
    """The study's count of changes, as the physician saw it."""

    def move_peak(self, response: int, peak: Peak, to_ms: float, reason: str) -> int:
        why = tidy(_written(reason, "reason"))
        return self.revise(
            "peak_moved",
            lambda results, atlas: move_peak(
                results, response, peak, to_ms, why, self.caller.name, atlas
            ),
        )

    def decide_episode(self, episode: int, confirmed: bool, reason: str) -> int:
        decision = Decision(confirmed=confirmed, reason=tidy(reason), by=self.caller.name)
        return self.revise(
            "episode_confirmed" if confirmed else "episode_dismissed",
            lambda results, atlas: eeg_review.decide_episode(results, episode, decision, atlas),
            lambda _: f"episode {episode + 1}",
        )

    def add_page(self, page: AddedPage) -> int:
        return self.revise("page_added", lambda results, _: eeg_review.add_page(results, page))

    def remove_page(self, page: int) -> int:
        return self.revise("page_removed", lambda results, _: eeg_review.remove_page(results, page))

    def strike_finding(self, finding: int, struck: bool, reason: str) -> int:
        strike = Strike(reason=tidy(reason), by=self.caller.name) if struck else None

        def told(results: Results) -> str:
            own = results.findings[finding]
            return f"{own.code}: {own.message} {tidy(reason)}".strip()

        return self.revise(
            "finding_struck" if struck else "finding_restored",
            lambda results, _: strike_finding(results, finding, strike),
            told,
        )

    def write_impression(self, text: str, classification: Classification | None = None) -> int:
        """With neither a text nor a class, the draft is cleared."""

        def written(results: Results, _: Atlas | None) -> Results:
            review = Review(classification=classification)
            if text.strip() or not (classification or results.review):
                review = review.model_copy(update={"impression": _written(text, "impression")})
            return results.model_copy(update={"review": None if review == Review() else review})

        return self.revise("impression", written)

    def sign(
        self,
        impression: str | None,
        classification: Classification | None = None,
        *,
        keeps_class: bool = True,
        despite_unprintable: bool = False,
    ) -> int:
        """With no `impression` the draft's is signed, and so is its class if it `keeps_class`."""

        def signed(results: Results, _: Atlas | None) -> Results:
            draft = results.review or Review()
            review = Review(
                impression=_written(
                    draft.impression if impression is None else impression, "impression"
                ),
                classification=draft.classification if keeps_class else classification,
                signature=self._signature(),
            )
            if not despite_unprintable:
                self._check_printable(
                    [review.impression, *(p.told() for p in work_in(results) if p.kind != "draft")]
                )
            return results.model_copy(update={"review": review})

        return self.revise("signed", signed)

    def add_addendum(
        self, text: str, patient_id: str | None = None, *, despite_unprintable: bool = False
    ) -> int:
        """`patient_id` is for a report that was signed without one."""
        given = Details.parse({"patient": {"id": patient_id}}, "The form").patient.id

        if not despite_unprintable:
            self._check_printable([text])

        def added(results: Results, _: Atlas | None) -> Results:
            if results.review is None or results.review.signature is None:
                raise Conflict("An addendum is for a signed report. This one can still be edited.")
            if given and Person.of(results.patient).id:
                raise Conflict("The report has an id. If it is wrong, mark it as entered in error.")
            if given and results.accession_number:
                steps = lookup.numbered(self.store, results.accession_number).orders
                if steps and all(Person(id=given).differences(step.person) for step in steps):
                    raise Conflict(
                        "The report's order is for another id. If this id is right, mark the "
                        "report as entered in error, and report it anew."
                    )
            written = f"The patient's id is {given}.\n{text}" if given else text
            addendum = Addendum(text=_written(written, "addendum"), signature=self._signature())
            review = results.review.model_copy(
                update={"addenda": [*results.review.addenda, addendum]}
            )
            patient = results.patient.model_copy(update={"id": given or results.patient.id})
            return results.model_copy(update={"review": review, "patient": patient})

        return self.revise("addendum", added)

    def confirm_again(self, place: int, redraw: Callable[[AddedPage], AddedPage]) -> int:
        """Put waiting work into the report, in this physician's name. A page is drawn anew."""
        with self.store.reading() as session:
            study = study_of(session, self.study_id)
            check_unchanged(study, self.edits)
            piece = earlier_work.waiting_at(session, study, place).piece
        if isinstance(piece, ChosenPage):
            piece = piece.model_copy(update={"page": redraw(piece.page)})
        return self.revise(
            "confirmed_again",
            lambda results, atlas: piece.done_on(results, atlas, self.caller.name),
            lambda _: piece.told(),
            ends_waiting=place,
        )

    def drop_waiting(self, place: int) -> int:
        """The audit log keeps what it said."""
        with self.store.writing() as session:
            study = study_of(session, self.study_id, lock=True)
            check_unchanged(study, self.edits)
            told = earlier_work.waiting_at(session, study, place).piece.told()
            work.stop_waiting(session, study, place)
            self._count(study, session.get_one(Work, study.id))
            audit.record(session, self.caller.actor, "work_dropped", study.id, told)
        return study.edits

    def revise(
        self,
        change: str,
        make: Callable[[Results, Atlas | None], Results],
        of: Callable[[Results], str] | None = None,
        *,
        ends_waiting: int | None = None,
    ) -> int:
        """Add a revision, and return the new count of changes.

        `of` tells the audit log what was changed. The PDF is made before any lock is taken.
        """
        with self.store.reading() as session:
            study = study_of(session, self.study_id)
            last, seen = self._report_to_edit(session, study, change), study.edits
            atlas = atlases.opened(
                session.get(StoredAtlas, last.atlas_id) if last.atlas_id else None
            )
            before = reports.results_of(self.store.folders, last)
            if change != "addendum":  # What was signed stays as it was.
                earlier = last_visit(session, self.store.folders, study, before)
                before = before.model_copy(update={"last_visit": earlier})
        results = make(before, atlas)
        pdf = render_pdf(results, self.settings)
        notes = Notes(self.caller.actor)
        with self.store.writing() as session:
            study = study_of(session, self.study_id, lock=True)
            check_unchanged(study, seen)
            if ends_waiting is not None:
                work.stop_waiting(session, study, ends_waiting)
            row = work.keep_from(session, study, results, lapsed_strikes(before, results))
            self._count(study, row)
            if results.review != before.review:
                row.drafted_at = study.edits
            if change in _SIGNING:
                study.state = SIGNED
            report = Report(
                study_id=study.id,
                version=last.version,
                revision=last.revision + 1,
                change=change,
                author=self.caller.name,
                signed=study.state == SIGNED,
                atlas_id=last.atlas_id,
            )
            reports.keep(session, self.store.folders, report, results, pdf)
            detail = f"version {report.version}.{report.revision}, PDF {report.pdf_sha256}"
            notes.add(change, study.id, f"{of(results)}, {detail}" if of else detail)
            if results.patient != before.patient:
                self._give_id(Case(session, self.store, notes, study), results)
            index.index(session, study, results, self.settings.report.zone)
            courier.plan(session, self.store.settings, report)
            notes.record(session)
        return study.edits

    def _report_to_edit(self, session: Session, study: Study, change: str) -> Report:
        if not self._is_stale_by_own_edits(session, study, change):
            check_unchanged(study, self.edits)
        check_not_void(study)
        if change in _SIGNING:
            states.step(study, Event.SIGN)
        if change != "addendum":
            check_unsigned(study)
        last = reports.newest(session, study.id, study.version)
        if last is None or study.state not in (JobState.DONE, SIGNED):
            raise Conflict("The study has no finished report yet.")
        return last

    def _is_stale_by_own_edits(self, session: Session, study: Study, change: str) -> bool:
        """As by a second tab. That hinders no signature, nor a draft that overwrites none.

        Other edits name things by their place, which one's own edits can shift too.
        """
        row = session.get(Work, study.id)
        if row is None or (row.editor, row.editor_until) != (self.caller.actor, study.edits):
            return False
        if not row.editor_since <= self.edits <= study.edits:
            return False
        return change == "signed" or (change == "impression" and row.drafted_at <= self.edits)

    def _count(self, study: Study, row: Work) -> None:
        """Count a change, and note since when this physician has been alone in making them."""
        if (row.editor, row.editor_until) != (self.caller.actor, study.edits):
            row.editor, row.editor_since = self.caller.actor, study.edits
        study.edits += 1
        row.editor_until = study.edits

    def _give_id(self, case: Case, results: Results) -> None:
        person = Person.of(results.patient)
        case.notes.add(
            "patient_changed", case.study.id, f"{index.person_of(case.study)} → {person}"
        )
        case.decide(person)
        others.compare_ids(case, results)
        case.settle()

    def _check_printable(self, texts: list[str]) -> None:
        if boxes := unprintable_in(" ".join(texts), self.settings):
            raise Unprintable(
                f"The PDF would print these as boxes: {boxes[:30]}. Write it otherwise, or have an "
                "admin set a font that has them."
            )

    def _signature(self) -> Signature:
        return Signature(name=self.caller.name, at=now().replace(microsecond=0))
