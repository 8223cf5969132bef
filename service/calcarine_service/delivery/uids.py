"""The UIDs under which a study's reports go to a PACS."""

from collections.abc import Container, Mapping
from dataclasses import replace

from calcarine.outputs.dicom import Uids, old_uids_of, uids_of
from calcarine.results.document import Results
from calcarine_service.store.tables import Report


def uids_in_turn(
    sent: Mapping[Report, Results], old: Container[tuple[int, int]]
) -> dict[Report, Uids]:
    """Each report's UIDs, which depend only on it and on those that were sent before it.

    `old` has the version and revision of those that release 0.1.0 or 0.2.0 sent. They keep their
    UIDs, and later reports in the same DICOM study join their series.
    """
    given: dict[Report, Uids] = {}
    for report, results in sent.items():
        old_uids = old_uids_of(results, report.pdf_sha256)
        if (report.version, report.revision) in old:
            given[report] = old_uids
            continue
        uids = uids_of(results, report.pdf_sha256)
        # A study that is reported anew can give the PDF that was withdrawn, and a PACS would
        # take it for the object that it already has.
        if any(each.instance == uids.instance for each in given.values()):
            uids = uids_of(results, report.pdf_sha256, f"{report.version}.{report.revision}")
        if any(
            (each.study, each.series) == (uids.study, old_uids.series) for each in given.values()
        ):
            uids = replace(uids, series=old_uids.series)
        given[report] = uids
    return given
