"""Sending a report to a PACS, as a DICOM Encapsulated PDF."""

from collections.abc import Sequence
from io import BytesIO

from pydicom import dcmread
from pydicom.uid import (
    UID,
    EncapsulatedPDFStorage,
)

from calcarine.outputs.dicom import render_dicom
from calcarine.results.document import Results
from calcarine_service.hospital.dicom_peer import Peer
from calcarine_service.settings import ServiceSettings

_VERIFICATION = UID("1.2.840.10008.1.1")
_TIMEOUT_S = 20


def send(
    settings: ServiceSettings,
    results: Results,
    pdf: bytes,
    replaces: Sequence[tuple[Results, str]],
    number: int,
) -> None:
    content = render_dicom(results, pdf, replaces, number, settings.lab.report.zone)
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
