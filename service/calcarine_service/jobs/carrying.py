"""A new version's results, with the work that physicians did on the earlier ones."""

from dataclasses import dataclass

from calcarine import render_pdf
from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.work import Waiting, carry_over
from calcarine.results.document import Results
from calcarine_service.store import Store, work
from calcarine_service.store.tables import Job, Study


@dataclass(frozen=True)
class Carried:
    results: Results
    """With all the work that still holds."""
    waiting: list[Waiting]
    draft_pdf: bytes | None
    """If there is a draft impression. That is a revision of its own, since no PACS may get it."""

    @property
    def without_draft(self) -> Results:
        return self.results.model_copy(update={"review": None})


def carried(store: Store, job: Job, results: Results, atlas: Atlas | None) -> Carried | None:
    """None if there is no work. Nobody can add any while a version is being made."""
    with store.reading() as session:
        pieces = work.standing(session, store.folders, session.get_one(Study, job.study_id))
    if not pieces:
        return None
    results, waiting = carry_over(pieces, results, atlas)
    pdf = render_pdf(results, store.settings.lab) if results.review else None
    return Carried(results, waiting, pdf)
