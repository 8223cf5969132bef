"""The outbox, which holds each study's newest report, and any notice that one was void."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from calcarine.fileio.files import replacing, sha256_of, write_whole
from calcarine_service.store.folders import Folders, ReportFormat, flush
from calcarine_service.store.reports import content_of, hashes_of
from calcarine_service.store.tables import Report, Study

_KINDS: tuple[ReportFormat, ...] = ("json", "pdf")


def path_of(folders: Folders, study: Study, kind: ReportFormat) -> Path:
    return folders.outbox / f"{study.name}.{kind}"


def _aside(folders: Folders, study: Study, notice: Report, kind: ReportFormat) -> Path:
    return folders.outbox / f"{study.name}.void-{notice.version}.{kind}"


def deliver(folders: Folders, study: Study, report: Report, *, aside: bool = False) -> None:
    """A notice goes `aside` when a later report already has the study's name."""
    folders.outbox.mkdir(exist_ok=True)
    json, pdf = (path_of(folders, study, kind) for kind in _KINDS)
    if aside:
        json, pdf = (_aside(folders, study, report, kind) for kind in _KINDS)
    _write_pair(json, content_of(folders, report, "json"), pdf, content_of(folders, report, "pdf"))
    flush(folders.outbox)


def _write_pair(json: Path, json_content: bytes, pdf: Path, pdf_content: bytes) -> None:
    """Both are on the disk before either appears, so one never lies beside another report's.

    The PDF appears last, so whoever sees it can count on the JSON.
    """
    has_json = False
    try:
        with replacing(pdf) as draft:
            write_whole(draft, pdf_content)
            write_whole(json, json_content)
            has_json = True
    except OSError:
        if has_json:  # A share does not let a PDF be replaced while someone has it open.
            json.unlink(missing_ok=True)
        raise


def remove(folders: Folders, study: Study, sparing: Sequence[Report]) -> None:
    """Whatever has the study's name, unless it is a file of one of `sparing`. It needs no space."""
    # Where the share is away this fails, so that its files are not taken for collected.
    folders.outbox.mkdir(exist_ok=True)
    try:
        _remove(path_of(folders, study, "pdf"), {report.pdf_sha256 for report in sparing})
    finally:
        _remove(path_of(folders, study, "json"), {report.json_sha256 for report in sparing})
    flush(folders.outbox)


def _remove(path: Path, spared_sha256: set[str]) -> None:
    with suppress(FileNotFoundError):
        if not spared_sha256 or sha256_of(path) not in spared_sha256:
            path.unlink()


def move_unknown(folders: Folders, study: Study, made: Sequence[Report]) -> Path | None:
    """Move out what has the study's name and is none of its reports. Return where it went."""
    own = {sha256 for report in made for sha256 in hashes_of(report).values()}
    unknown = {}
    for kind in _KINDS:
        with suppress(FileNotFoundError):
            if (sha256 := sha256_of(path := path_of(folders, study, kind))) not in own:
                unknown[path] = sha256
    if not unknown:
        return None
    folder = folders.recovered / "outbox" / min(unknown.values())[:16]
    folders.recovered.mkdir(mode=0o700, exist_ok=True)
    folder.mkdir(parents=True, exist_ok=True)
    for path in unknown:
        shutil.move(path, folder / path.name)
    return folder


def set_aside(folders: Folders, study: Study, notice: Report) -> None:
    """A notice that nobody has collected must outlast the report that follows it."""
    for kind, sha256 in sorted(hashes_of(notice).items()):
        with suppress(FileNotFoundError):
            if sha256_of(path := path_of(folders, study, kind)) == sha256:
                path.replace(_aside(folders, study, notice, kind))
