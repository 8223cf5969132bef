"""Opening an arrival's stored files as a study."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from calcarine import InputError
from calcarine.details.files import read_details
from calcarine.details.model import Details
from calcarine.fileio.files import sha256_of
from calcarine.fileio.scratch import Scratch
from calcarine.study.visit import Study, open_study
from calcarine_service.store import Store, archives, rigs
from calcarine_service.store.tables import Arrival


class Originals:
    """An arrival's files under the names that they came with, which the library goes by."""

    def __init__(self, store: Store, arrival: Arrival) -> None:
        archives.check_reachable(store.folders, arrival.used_files)
        self._store, self._arrival = store, arrival
        self._scratch = Scratch(store.folders.scratch)
        self.folder = self._scratch.path
        self._hashes = {
            self._scratch.link(file.name, store.folders.original(file.sha256)): file.sha256
            for file in arrival.used_files
        }

    @property
    def recordings(self) -> list[Path]:
        return [self.folder / file.name for file in self._arrival.recordings]

    def check(self) -> None:
        for path, sha256 in self._hashes.items():
            if sha256_of(path) != sha256:
                raise InputError(
                    f"{path.name} has been changed in the store since it arrived. "
                    "Restore it from a backup, and retry the study."
                )

    def details(self) -> Details:
        file = self._arrival.details
        with self.by_their_names():
            return read_details(self.folder / file.name) if file else Details()

    def study(self) -> Study:
        """With its own details over its rig's defaults of today."""
        return self._opened(self.details(), self._defaults_for)

    def study_as_given(self, details: Details) -> Study:
        """With these details alone, for showing."""
        return self._opened(details, lambda _: Details())

    @contextmanager
    def by_their_names(self) -> Iterator[None]:
        """Keep the scratch folder's path out of what a person is told."""
        try:
            yield
        except InputError as error:
            raise InputError(str(error).replace(f"{self.folder}{os.sep}", "")) from None

    def _known_hash(self, path: Path) -> str:
        return self._hashes.get(path) or sha256_of(path)

    def _defaults_for(self, details: Details) -> Details:
        with self._store.reading() as session:
            return rigs.defaults_for(session, self._arrival, details.rig)

    def _opened(self, details: Details, defaults_for: Callable[[Details], Details]) -> Study:
        """The links last for as long as the study does."""
        with self.by_their_names():
            study = open_study(self.recordings, details, defaults_for, self._known_hash)
        kept = (replace(r, keeps=(r.keeps, self._scratch)) for r in study.recordings)
        return replace(study, recordings=tuple(kept))
