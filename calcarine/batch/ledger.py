"""Which study each report in a folder belongs to, and what it was made from.

A stamp is one small file a report, so that a batch that is cut short keeps what it finished.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import count
from os import fsencode
from os.path import realpath
from pathlib import Path

from calcarine.batch.task import Task
from calcarine.fileio.files import write_whole
from calcarine.fileio.names import name_key
from calcarine.fileio.spreadsheet import Value

_LONGEST_STEM_BYTES = 200


@dataclass(frozen=True)
class Stamp:
    stem: str
    source: str
    """A hash of where the recordings lie."""
    fingerprint: str = ""
    """A hash of everything that the reports depend on."""
    files: list[str] = field(default_factory=list)
    row: dict[str, Value] = field(default_factory=dict)
    patient: dict[str, str] | None = None
    """Whom the report named."""
    recordings: list[str] = field(default_factory=list)
    details: str = ""
    """Hashes, by which an overwritten recording or old details are known."""
    samples: Sequence[Sequence[str]] | None = None
    """The keys of each recording, by which another export of it is known. 0.2.0 kept none."""
    own: dict[str, str] = field(default_factory=dict)
    """The manifest's own columns. No report depends on them."""


class Ledger:
    def __init__(self, out: Path) -> None:
        self.out = out
        self.stamps = {stamp.source: stamp for stamp in self._stored()}
        owned = {name_key(stamp.stem) for stamp in self.stamps.values()}
        names = [path.name for path in out.iterdir()] if out.is_dir() else []
        self._taken, self._names = owned, set(map(name_key, names))

    @property
    def written(self) -> set[Path]:
        return {(self.out / name).resolve() for s in self.stamps.values() for name in s.files}

    def stamp_for(self, task: Task, suffixes: list[str]) -> Stamp:
        """The study's own stamp, or a new one under a name that no other file or study has."""
        places = "\n".join(map(realpath, task.places))
        source = hashlib.sha256(fsencode(places)).hexdigest()
        if source in self.stamps:
            return self.stamps[source]
        stem = next(
            stem
            for stem in _stems(task.files.stem)
            if name_key(stem) not in self._taken
            and not any(name_key(stem + suffix) in self._names for suffix in suffixes)
        )
        self._taken.add(name_key(stem))
        return Stamp(stem, source)

    def _stored(self) -> Iterator[Stamp]:
        for path in sorted((self.out / ".calcarine").glob("*.stamp")):
            try:
                yield Stamp(**json.loads(path.read_bytes()))
            except (ValueError, TypeError):
                # Its reports are then nobody's, and are left as they are.
                continue


def save_stamp(out: Path, stamp: Stamp) -> None:
    folder = out / ".calcarine"
    folder.mkdir(exist_ok=True)
    write_whole(folder / f"{stamp.source}.stamp", json.dumps(asdict(stamp)).encode())


def _stems(wanted: str) -> Iterator[str]:
    # A manifest's cell can name a study, so the name is made safe for any file system.
    safe = re.sub(r"[\x00-\x1f/\\]", "_", wanted).lstrip(".")
    stem = safe.encode(errors="replace")[:_LONGEST_STEM_BYTES].decode(errors="ignore")
    yield stem or "study"
    yield from (f"{stem}-{number}" for number in count(2))
