"""Sending a report to a PACS, as a DICOM Encapsulated PDF."""

from io import BytesIO

from pydicom import dcmread
from pydicom.uid import (
    UID,
    EncapsulatedPDFStorage,
)

from calcarine_service.hospital.dicom_peer import Peer
from calcarine_service.settings import ServiceSettings

_VERIFICATION = UID("1.2.840.10008.1.1")
_TIMEOUT_S = 40
"""For the connection, the report and the answer together."""


def send(settings: ServiceSettings, content: bytes) -> None:
    """`content` is a DICOM file's."""
    pacs = _pacs(settings)
    with pacs.associated(EncapsulatedPDFStorage) as association:
        pacs.check(association.send_c_store(dcmread(BytesIO(content))))


def check(settings: ServiceSettings) -> None:
    pacs = _pacs(settings)
    with pacs.associated(_VERIFICATION) as association:
        pacs.check(association.send_c_echo())


def _pacs(settings: ServiceSettings) -> Peer:
    host, port, title = str(settings.pacs_host), settings.pacs_port, settings.pacs_ae_title
    return Peer("PACS", host, port, title, settings.ae_title, _TIMEOUT_S)
