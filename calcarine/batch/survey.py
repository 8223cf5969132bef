"""A first look into each study of a batch, so that all can be compared before any is reported."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from calcarine.batch.task import Task
from calcarine.details.person import Person
from calcarine.study.fingerprint import Fingerprint, fingerprint_of
from calcarine.study.visit import Study

Hashed = tuple[Task, dict[Path, str]]


@dataclass(frozen=True)
class Contents:
    """What is known only once a study is opened."""

    person: Person
    """Whom its report would name: the details' patient, completed from the headers."""
    samples: tuple[Fingerprint, ...]

    @classmethod
    def of(cls, study: Study) -> Self:
        return cls(Person.of(study.patient), tuple(map(fingerprint_of, study.recordings)))


def pool_of(jobs: int) -> ProcessPoolExecutor:
    """Forked processes start with everything imported, but only Linux forks safely."""
    method = "fork" if sys.platform == "linux" else "spawn"
    return ProcessPoolExecutor(jobs, multiprocessing.get_context(method))


def survey(studies: list[Hashed], jobs: int) -> list[Contents | None]:
    """The contents of each study, or None where it cannot be opened."""
    if jobs <= 1 or not studies:
        return list(map(_contents, studies))
    with pool_of(min(jobs, len(studies))) as pool:
        futures = [pool.submit(_contents, study) for study in studies]
    found = []
    for study, future in zip(studies, futures, strict=True):
        if future.exception():
            # When a process dies, the others' studies fail with it: try those one at a time.
            found.append(_alone(study))
        else:
            found.append(future.result())
    return found


def _alone(study: Hashed) -> Contents | None:
    with pool_of(1) as pool:
        future = pool.submit(_contents, study)
    if future.exception():
        return None
    return future.result()


def _contents(study: Hashed) -> Contents | None:
    task, hashes = study
    try:
        return Contents.of(task.open(hashes))
    except Exception:
        return None  # Its turn will name the cause.
