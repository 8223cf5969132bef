"""Evidence about a study's patient that only a person can weigh."""

from enum import StrEnum

from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from calcarine_service.store.tables.base import Base, Created, Moment, Serial, as_text
from calcarine_service.store.tables.studies import Arrival


class Cause(StrEnum):
    OTHER_PATIENT = "other_patient"
    DETAILS_REUSED = "details_reused"
    RECORDING_REUSED = "recording_reused"
    # The details could be of either of two recordings that came under one name.
    EITHER_RECORDING = "either_recording"
    # Details that it was given may have been the next recording's. Its earlier ones are offered.
    LATER_DETAILS = "later_details"
    # The details came before the recording, where the lab has said that they come after.
    OUT_OF_ORDER = "out_of_order"
    # An earlier study has the same patient id, for someone else.
    ID_REUSED = "id_reused"
    HEADER = "header"
    ORDER = "order"
    # It names only an order, which another study has already, or which is for another day.
    ORDER_REUSED = "order_reused"
    ORDER_OTHER_DAY = "order_other_day"

    @property
    def is_of_an_order(self) -> bool:
        return self in (Cause.ORDER, Cause.ORDER_REUSED, Cause.ORDER_OTHER_DAY)


class PatientConflict(Base):
    """A patient that is offered for a study, in place of the one that it has."""

    __tablename__ = "conflicts"

    id: Mapped[Serial]
    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id"), index=True)
    cause: Mapped[Cause] = mapped_column(as_text(Cause))
    offered: Mapped[dict[str, str]] = mapped_column(JSON)
    # The details that go with that patient, if there are any.
    arrival_id: Mapped[int | None] = mapped_column(ForeignKey("arrivals.id"))
    other_study_id: Mapped[str | None] = mapped_column(ForeignKey("studies.id"))
    created_at: Mapped[Created]
    closed_at: Mapped[Moment]

    arrival: Mapped[Arrival | None] = relationship(lazy="selectin")
