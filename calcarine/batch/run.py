"""Reporting each study of a plan, in parallel, whatever becomes of the others."""

import hashlib
import shlex
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from calcarine.assessment.atlas.model import Atlas
from calcarine.batch.ledger import Ledger, Stamp, save_stamp
from calcarine.batch.patients import Claim, Claims
from calcarine.batch.survey import Contents, pool_of, survey
from calcarine.batch.tables import keep_rows, kept_rows
from calcarine.batch.task import Task
from calcarine.cores import second_core
from calcarine.errors import InputError
from calcarine.fileio.files import sha256_of
from calcarine.fileio.spreadsheet import Value
from calcarine.outputs.formats import OUTPUTS, prepare
from calcarine.outputs.tables.summary import row_of
from calcarine.pipeline import analyse
from calcarine.readers.oversize import refuse_oversize
from calcarine.settings import Settings
from calcarine.study.visit import Study
from calcarine.version import __version__


@dataclass(frozen=True)
class Options:
    out: Path
    formats: tuple[str, ...]
    settings: Settings
    atlas: Atlas | None = None
    confirmed: tuple[str, ...] = ()
    """The studies whose patient a person has checked."""


@dataclass(frozen=True)
class Outcome:
    task: Task
    stamp: Stamp
    status: Literal["reported", "up to date", "failed"]
    error: str | None = None

    @property
    def row(self) -> dict[str, Value]:
        return _failed_row(self.task, self.stamp, self.error) if self.error else self.stamp.row

    @property
    def in_tables(self) -> Stamp:
        """The stamp as this run's tables show it, also if the study failed."""
        return replace(self.stamp, row=self.row, own=dict(self.task.own))


@dataclass(frozen=True)
class _Work:
    task: Task
    stamp: Stamp
    options: Options
    hashes: dict[Path, str] | None = None
    claim: Claim | None = None
    study: Study | None = None
    """Kept open only where it is the batch's one study."""

    @classmethod
    def of(
        cls, task: Task, stamp: Stamp, options: Options, hashes: dict[Path, str] | None
    ) -> "_Work":
        if hashes is not None:
            with suppress(InputError, OSError):
                return cls(task, stamp, options, hashes, Claim.of_task(task, stamp.stem, hashes))
        return cls(task, stamp, options)  # Its turn will name the cause.


def _hashes(task: Task) -> dict[Path, str]:
    paths = (*task.files.recordings, *task.files.companions)
    for path in paths:
        refuse_oversize(path)
    return {path: sha256_of(path) for path in paths}


def _hashes_or_none(task: Task) -> dict[Path, str] | None:
    try:
        return _hashes(task)
    except (InputError, OSError):
        return None


def run_batch(tasks: list[Task], options: Options, ledger: Ledger, jobs: int) -> Iterator[Outcome]:
    """Yield each study's outcome as it comes."""
    suffixes = [output.suffix for output in OUTPUTS.values()]
    # Hashing lets go of Python's lock. These threads have ended before anything is forked.
    with ThreadPoolExecutor(jobs) as threads:
        hashed = list(threads.map(_hashes_or_none, tasks))
    stamped = [
        _Work.of(task, ledger.stamp_for(task, suffixes), options, hashes)
        for task, hashes in zip(tasks, hashed, strict=True)
    ]
    stamped = _with_contents(stamped, jobs)
    claims = Claims(
        [item.claim for item in stamped if item.claim], map(Claim.of_stamp, ledger.stamps.values())
    )
    work = []
    for item in stamped:
        if held := _why_held(item, claims):
            yield Outcome(item.task, item.stamp, "failed", held)
        else:
            work.append(item)
    if min(jobs, len(work)) <= 1:
        for item in work:
            with second_core(jobs > 1):
                outcome = _report(item)
            yield outcome
        return
    broken: list[_Work] = []
    while work:
        yield from _in_pool(work, jobs, broken)
        # When a process dies, every study under way fails with it: try those one at a time.
        suspects, work, broken = broken[: jobs + 1], broken[jobs + 1 :], []
        for item in suspects:
            cause = "its process was killed, most likely for want of memory."
            yield from list(_in_pool([item], 1, [])) or [
                Outcome(item.task, item.stamp, "failed", cause)
            ]


def _with_contents(work: list[_Work], jobs: int) -> list[_Work]:
    """Each claim with its headers' patient and its samples. Only what has changed is opened."""
    work = list(work)
    unknown: dict[int, Claim] = {}
    for place, item in enumerate(work):
        if item.claim is None:
            continue
        last = Claim.of_stamp(item.stamp)
        if last.samples is not None and item.claim.has_inputs_of(last):
            contents = Contents(last.person, last.samples)
            work[place] = replace(item, claim=item.claim.with_contents(contents))
        else:
            unknown[place] = item.claim
    if unknown and len(work) == 1:
        return [_kept_open(work[0], unknown[0])]
    found = survey([(work[place].task, work[place].hashes or {}) for place in unknown], jobs)
    for (place, claim), opened in zip(unknown.items(), found, strict=True):
        if opened:
            work[place] = replace(work[place], claim=claim.with_contents(opened))
    return work


def _kept_open(work: _Work, claim: Claim) -> _Work:
    try:
        study = work.task.open(work.hashes)
        return replace(work, claim=claim.with_contents(Contents.of(study)), study=study)
    except Exception:
        return work  # Its turn will name the cause.


def _why_held(work: _Work, claims: Claims) -> str | None:
    stem = work.stamp.stem
    if work.claim is None or stem in work.options.confirmed:
        return None
    doubt = claims.doubt_about(work.claim, Claim.of_stamp(work.stamp))
    return doubt and (
        f"{work.task.files.recordings[0].name} is held, and nothing was written: {doubt}. "
        f"If its details are right, run again with --confirm-patient {shlex.quote(stem)}."
    )


def _in_pool(work: list[_Work], jobs: int, broken: list[_Work]) -> Iterator[Outcome]:
    prepare(work[0].options.formats, work[0].options.settings)
    pool = pool_of(min(jobs, len(work)))
    try:
        futures = [pool.submit(_report, item) for item in work]
        yield from (future.result() for future in as_completed(futures) if not future.exception())
        for item, future in zip(work, futures, strict=True):
            if isinstance(future.exception(), BrokenProcessPool):
                broken.append(item)
            else:
                future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _report(work: _Work) -> Outcome:
    task, options = work.task, work.options
    stamp = replace(work.stamp, own=dict(task.own))
    try:
        fingerprint = _fingerprint(task, options, work.hashes)
        names = [stamp.stem + OUTPUTS[name].suffix for name in options.formats]
        held = all(name in stamp.files and (options.out / name).is_file() for name in names)
        if held and fingerprint == stamp.fingerprint and kept_rows(options.out, stamp):
            if stamp != work.stamp:
                save_stamp(options.out, stamp)
            return Outcome(task, stamp, "up to date")
        noted = work.claim.noted_on(stamp) if work.claim else stamp
        return Outcome(task, _written(work, noted, fingerprint, names), "reported")
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename or task.files.stem}: {error.strerror or error}."
    except Exception as error:
        cause = (
            f"{task.files.recordings[0].name}: a fault in Calcarine ({error!r}). Please report it."
        )
    return Outcome(task, stamp, "failed", cause)


def _written(work: _Work, stamp: Stamp, fingerprint: str, names: list[str]) -> Stamp:
    task, options = work.task, work.options
    study = work.study or task.open(work.hashes)
    results = analyse(study, options.settings, options.atlas)
    # The name is claimed first, so that a run cut short here finds its own files again.
    save_stamp(options.out, replace(stamp, fingerprint="", files=sorted({*stamp.files, *names})))
    for format, name in zip(options.formats, names, strict=True):
        OUTPUTS[format].write(options.out / name, study, results, options.settings)
    keep_rows(options.out, stamp, results)
    still_current = stamp.files if fingerprint == stamp.fingerprint else []
    row = _named(task, stamp) | {"status": "reported"} | row_of(results)
    stamp = replace(stamp, fingerprint=fingerprint, files=sorted({*still_current, *names}), row=row)
    save_stamp(options.out, stamp)
    return stamp


def _fingerprint(task: Task, options: Options, hashes: dict[Path, str] | None) -> str:
    parts = [__version__, task.details().model_dump_json(), options.settings.model_dump_json()]
    parts += map(sha256_of, options.settings.report.files())
    parts.append(options.atlas.sha256 if options.atlas else "")
    parts += [f"{path.name} {sha256}" for path, sha256 in (hashes or _hashes(task)).items()]
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()


def _named(task: Task, stamp: Stamp) -> dict[str, Value]:
    return {"study": stamp.stem, "files": " | ".join(map(str, task.places))}


def _failed_row(task: Task, stamp: Stamp, error: str) -> dict[str, Value]:
    return _named(task, stamp) | {"status": "failed", "error": error}
