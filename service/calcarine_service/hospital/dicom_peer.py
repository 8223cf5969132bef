"""Talking to another DICOM system: a PACS, or a worklist."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pydicom import Dataset
from pydicom.uid import UID, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from pynetdicom import AE, evt
from pynetdicom.association import Association
from pynetdicom.pdu import A_ASSOCIATE_RJ
from pynetdicom.status import code_to_category

from calcarine_service.errors import Unanswered, Undelivered
from calcarine_service.hospital.deadline import Deadline


@dataclass(frozen=True)
class Peer:
    name: str
    """What messages call it."""
    host: str
    port: int
    title: str
    our_title: str
    timeout_s: float
    """For a whole association, from the connection to its release."""

    @contextmanager
    def associated(self, service: UID) -> Iterator[Association]:
        """An association that ends within `timeout_s`, whatever the peer does."""
        us = AE(self.our_title)
        us.connection_timeout = us.acse_timeout = self.timeout_s
        us.dimse_timeout = us.network_timeout = self.timeout_s
        us.add_requested_context(service, [ExplicitVRLittleEndian, ImplicitVRLittleEndian])
        with Deadline(self.timeout_s) as deadline:
            # pynetdicom takes a quick refusal for no connection, so we note what comes.
            heard: set[type] = set()
            association = us.associate(
                self.host,
                self.port,
                ae_title=self.title,
                evt_handlers=[
                    (evt.EVT_ACSE_SENT, lambda event: deadline.watch(event.assoc)),
                    (evt.EVT_PDU_RECV, lambda event: heard.add(type(event.pdu))),
                ],
            )
            self._check_established(association, service, A_ASSOCIATE_RJ in heard)
            try:
                yield association
            except BaseException as error:
                is_late = deadline.has_passed
                # A release would wait for a peer that may still be sending.
                association.abort()
                if is_late and isinstance(error, Unanswered):
                    raise Unanswered(
                        f"The {self.name} did not finish its answer within {self.timeout_s:g} s."
                    ) from None
                raise
            association.release()

    def check(self, answer: Dataset) -> None:
        if "Status" not in answer:
            raise Unanswered(f"The {self.name} broke off without an answer.")
        if code_to_category(answer.Status) not in ("Success", "Warning"):
            raise Undelivered(f"The {self.name} refused, with status 0x{answer.Status:04X}.")

    def _check_established(self, association: Association, service: UID, refused: bool) -> None:
        if refused:
            raise Undelivered(f"The {self.name} refused the connection. Check the two AE titles.")
        if association.rejected_contexts:
            raise Undelivered(f"The {self.name} does not take {service.name}.")
        if not association.is_established:
            raise Undelivered(f"The {self.name} does not answer.")
