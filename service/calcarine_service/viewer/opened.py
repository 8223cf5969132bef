"""Studies that someone is looking at stay open, so that turning a page reads only that page."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from calcarine import InputError, Results
from calcarine.analysis.display.montages import Line, montages_of
from calcarine.details.model import Details
from calcarine.outputs.wording import Wording
from calcarine.results.display import Montage
from calcarine.results.eeg import Artifacts
from calcarine.study.visit import Study
from calcarine_service.errors import Conflict
from calcarine_service.review.studies import newest_job, study_of
from calcarine_service.store import Store, reports
from calcarine_service.store.opening import Originals
from calcarine_service.store.tables import Arrival, Report
from calcarine_service.viewer.timeline import Timeline

_MOST_OPEN = 6
_LONGEST_S = 3600
"""Well short of the age at which the scratch folder, where its links are, is swept."""


@dataclass(frozen=True)
class Shown:
    """A study's recordings with one revision of its results, if it has any that stand."""

    study: Study
    results: Results | None

    @cached_property
    def faults(self) -> list[dict[str, str]]:
        """For each recording, what is wrong with each channel that was left out."""
        found: list[dict[str, str]] = [{} for _ in self.study.recordings]
        if self.results and isinstance(self.results.artifacts, Artifacts):
            for fault in self.results.artifacts.channel_faults:
                found[fault.recording][fault.channel] = fault.fault
        return found

    def faulty(self, number: int) -> set[int]:
        recording, names = self.study.recordings[number], self.faults[number]
        return {
            i for i in range(len(recording.channels)) if names and recording.name_of(i) in names
        }

    @cached_property
    def bad(self) -> list[set[int]]:
        """The channels that the analyses left out. Bridged ones are used."""
        return [
            {i for i in self.faulty(n) if self.faults[n][recording.name_of(i)] != "bridged"}
            for n, recording in enumerate(self.study.recordings)
        ]

    @cached_property
    def montages(self) -> list[dict[Montage, list[Line]]]:
        return list(map(montages_of, self.study.recordings, self.bad))

    @cached_property
    def timelines(self) -> list[Timeline]:
        names = Wording(self.results)["kinds"] if self.results else {}
        return [
            Timeline.of(recording, number, self.results, names)
            for number, recording in enumerate(self.study.recordings)
        ]

    def lines(self, recording: int, montage: Montage) -> list[Line]:
        if recording >= len(self.montages):
            raise InputError("The study has no such recording.")
        if montage not in self.montages[recording]:
            raise InputError(f"The {montage} montage cannot be made from this recording.")
        return self.montages[recording][montage]


@dataclass
class _Entry:
    since_s: float = field(default_factory=time.monotonic)
    # Not every reader can be used by two threads at once.
    lock: threading.Lock = field(default_factory=threading.Lock)
    shown: Shown | None = None
    revision: int | None = None


class OpenStudies:
    def __init__(self) -> None:
        self._entries: dict[tuple[str, int], _Entry] = {}
        self._lock = threading.Lock()

    @contextmanager
    def showing(self, store: Store, study_id: str, version: int | None = None) -> Iterator[Shown]:
        """Refused if `version` is no longer the study's, since it may now be someone else's."""
        with store.reading() as session:
            study = study_of(session, study_id)
            if version not in (None, study.version):
                raise Conflict("The study has a new version. Reload the page.")
            arrival = newest_job(session, study).arrival
            report = reports.newest(session, study.id, study.version)
        entry = self._entry((study.id, study.version))
        with entry.lock:
            revision = report.revision if report else None
            if entry.shown is None or entry.revision != revision:
                entry.shown, entry.revision = _opened(store, arrival, report, entry.shown), revision
            yield entry.shown

    def _entry(self, key: tuple[str, int]) -> _Entry:
        with self._lock:
            now_s = time.monotonic()
            young = {k: e for k, e in self._entries.items() if now_s - e.since_s < _LONGEST_S}
            entry = young.pop(key, None) or _Entry()
            self._entries = dict([*young.items(), (key, entry)][-_MOST_OPEN:])
            return entry


def _opened(store: Store, arrival: Arrival, report: Report | None, before: Shown | None) -> Shown:
    """With the details that the report was made from, whatever the rig's defaults are now."""
    if report is None or report.is_notice:
        return Shown(Originals(store, arrival).study(), None)
    results = reports.results_of(store.folders, report)
    if before and before.results:
        return Shown(before.study, results)
    details = Details.model_validate(results.details)
    return Shown(Originals(store, arrival).study_as_given(details), results)
