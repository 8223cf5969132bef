"""A batch's summary and long tables, for every study that its folder holds."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path

from calcarine.batch.ledger import Stamp
from calcarine.fileio.files import replacing, write_whole
from calcarine.fileio.spreadsheet import as_typed, csv_bytes
from calcarine.fileio.text import listed
from calcarine.outputs.tables import (
    LONG_TABLES,
    OF_THE_STUDY,
    SUMMARY,
    LongRows,
    StudyRows,
    long_rows,
)
from calcarine.outputs.tables.files import titles_for, write_tables
from calcarine.results.document import Results

_LAYOUT = {name: list(table.columns) for name, table in LONG_TABLES.items()}
_OUR_START = csv_bytes(OF_THE_STUDY, []).rstrip()
"""By its first bytes, a long table is told from somebody's file of the same name."""


def keep_rows(out: Path, stamp: Stamp, results: Results) -> None:
    """Beside the stamp, so that a later run has them without the results or the recording."""
    kept = {"columns": _LAYOUT, "rows": long_rows(results)}
    write_whole(_kept_at(out, stamp), json.dumps(kept, separators=(",", ":")).encode())


def kept_rows(out: Path, stamp: Stamp) -> LongRows | None:
    """None if they are missing, damaged, or of a release with other columns."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads(_kept_at(out, stamp).read_bytes())
        if kept["columns"] == _LAYOUT:
            return dict(kept["rows"])
    return None


def _kept_at(out: Path, stamp: Stamp) -> Path:
    return out / ".calcarine" / f"{stamp.source}.rows"


@dataclass
class Tables:
    """The files of one folder."""

    out: Path
    remarks: list[str] = field(default_factory=list)

    def paths(self) -> dict[str, Path]:
        """By table. A recording may be named `vep.csv`, and is never written over."""
        paths = {SUMMARY: self.out / "summary.csv"}
        for table in LONG_TABLES:
            stems = chain([table], (f"{table}-{number}" for number in count(2)))
            paths[table] = next(filter(_is_free, (self.out / f"{stem}.csv" for stem in stems)))
        return paths

    def write(self, stamps: Sequence[Stamp]) -> Path:
        """Gives the summary's path."""
        ordered = sorted(stamps, key=lambda stamp: stamp.stem)
        own = list(dict.fromkeys(title for stamp in ordered for title in stamp.own))
        paths = self.paths()
        with ExitStack() as stack:
            files = {
                table: stack.enter_context(stack.enter_context(replacing(path)).open("wb"))
                for table, path in paths.items()
            }
            write_tables(files, self._studies(ordered), own)
        for title, name in titles_for(own).items():
            if name != title:
                self.remarks.append(f"The manifest's column '{title}' is '{name}' in the tables.")
        for table, path in paths.items():
            if path.stem != table:
                self.remarks.append(f"{table}.csv is another file, so that table is {path.name}.")
        if repeated := _repeated(ordered):
            self.remarks.append(
                "These studies share a recording, so the tables count it more than once: "
                f"{'; '.join(repeated)}. If files were moved or regrouped, report to a new folder."
            )
        return paths[SUMMARY]

    def _studies(self, stamps: Sequence[Stamp]) -> Iterator[StudyRows]:
        lacking = []
        for stamp in stamps:
            long: LongRows | None = {}
            if stamp.row["status"] == "reported":
                long = kept_rows(self.out, stamp) or self._from_results(stamp)
            if long is None:
                lacking.append(stamp.stem)
            own = {title: as_typed(cell) for title, cell in stamp.own.items()}
            yield StudyRows(stamp.row, long or {}, own)
        if lacking:
            self.remarks.append(
                f"Only in the summary, until they are reported again: {listed(lacking)}"
            )

    def _from_results(self, stamp: Stamp) -> LongRows | None:
        """For a study that an earlier release reported, and that this run did not name."""
        if (name := f"{stamp.stem}.json") in stamp.files:
            with suppress(OSError, ValueError):
                return long_rows(Results.from_json((self.out / name).read_bytes()))
        return None


def _repeated(stamps: Sequence[Stamp]) -> list[str]:
    """Each set of reported studies with an equal file. One that was moved is a new study."""
    stems: dict[str, list[str]] = {}
    for stamp in stamps:
        if stamp.row["status"] == "reported":
            for sha256 in stamp.recordings:
                stems.setdefault(sha256, []).append(stamp.stem)
    return list(dict.fromkeys(listed(same) for same in stems.values() if len(same) > 1))


def _is_free(path: Path) -> bool:
    if not path.is_file():
        return not (path.exists() or path.is_symlink())
    with path.open("rb") as file:
        return file.read(len(_OUR_START)) == _OUR_START
