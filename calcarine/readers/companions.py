"""Files that belong beside a recording. They are looked for there and nowhere else."""

import filecmp
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from calcarine.errors import InputError
from calcarine.fileio.names import name_key

CURRY_HEADERS = (".dap", ".dpa", ".dpo")


@dataclass(frozen=True)
class Companion:
    names: tuple[str, ...]
    """The first that is there serves: what the header names, then the recording's own stem."""
    required: bool = True

    def among(self, files: Mapping[str, Path]) -> Path | None:
        return next((files[key] for key in map(name_key, self.names) if key in files), None)

    def beside(self, recording: Path) -> Path | None:
        return self.among(by_name(recording.parent.iterdir()))

    def needed_beside(self, recording: Path) -> Path:
        if found := self.beside(recording):
            return found
        raise InputError(
            f"its companion file {self.names[0]} is missing. Put it in the same folder."
        )


@dataclass(frozen=True)
class NamedFile:
    """A file that a header names. Renaming the files does not change the name in the header,
    and a later recording may have taken the old one."""

    header: Path
    named: str
    suffix: str

    @property
    def own(self) -> str:
        return self.header.stem + self.suffix

    def companions(self) -> list[Companion]:
        """Both candidates travel with the header, so that `find` sees them wherever it runs."""
        if not self._differs:
            return [Companion((self.named,))]
        if self._other_header() and not Companion((self.own,)).beside(self.header):
            return [Companion((self.own,))]
        return [Companion((self.named, self.own)), Companion((self.own,), required=False)]

    def find(self) -> tuple[Path, list[str]]:
        """The file, and a repair where its name is not both the header's and the one stated."""
        found = Companion((self.named, self.own)).needed_beside(self.header)
        if not self._differs:
            return found, []
        if own := Companion((self.own,)).beside(self.header):
            if own != found and not filecmp.cmp(own, found, shallow=False):
                raise InputError(
                    f"it names {found.name}, but {own.name} is beside it too, and one of them "
                    "may be another patient's. Put this recording's files in a folder of their own."
                )
            return own, [f"The header names {self.named}; {own.name} was read in its place."]
        if other := self._other_header():
            raise InputError(
                f"it names {found.name}, which belongs to {other.name} and may be another "
                f"patient's, and {self.own} is missing. Put this recording's files in a folder "
                "of their own."
            )
        return found, [f"{found.name} was read as the header asks, though their names differ."]

    @property
    def _differs(self) -> bool:
        return name_key(self.named) != name_key(self.own)

    def _other_header(self) -> Path | None:
        name = Path(self.named).stem + self.header.suffix
        other = Companion((name,)).beside(self.header)
        return other if other and name_key(other.name) != name_key(self.header.name) else None


def by_name(paths: Iterable[Path]) -> dict[str, Path]:
    return {name_key(path.name): path for path in paths}
