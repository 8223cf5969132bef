"""A study's tables: one definition for a batch's files, the site's export and pandas."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from calcarine.assessment.decided import as_decided
from calcarine.fileio.spreadsheet import Value
from calcarine.outputs.tables import bands, events, responses, summary
from calcarine.outputs.tables.columns import Holds, Row
from calcarine.results.document import Results

SUMMARY = "summary"
LONG_TABLES = {
    "bands": bands.BANDS,
    "bands_by_eyes": bands.BANDS_BY_EYES,
    "vep": responses.VEP,
    "interocular": responses.INTEROCULAR,
    "photic": responses.PHOTIC,
    "reflex": responses.REFLEX,
    "colour": responses.COLOUR,
    "episodes": events.EPISODES,
    "blinks": events.BLINKS,
    "findings": events.FINDINGS,
}
OF_THE_STUDY = ("study", "patient_id", "age_years", "sex", "simulated")
"""The summary's columns that each long table starts with."""
COLUMNS: dict[str, dict[str, Holds]] = {SUMMARY: summary.COLUMNS} | {
    name: {column: summary.COLUMNS[column] for column in OF_THE_STUDY} | dict(table.columns)
    for name, table in LONG_TABLES.items()
}
"""Of every table, by its name."""

LongRows = Mapping[str, list[list[Value]]]
"""A study's rows by table, without the columns `OF_THE_STUDY`."""


def long_rows(results: Results) -> LongRows:
    """Without the findings that a physician struck, and the episodes that one dismissed."""
    view = as_decided(results)
    return {
        name: [[row.get(column) for column in table.columns] for row in table.rows_of(view)]
        for name, table in LONG_TABLES.items()
    }


@dataclass(frozen=True)
class StudyRows:
    """All that one study adds to the tables."""

    summary: Row
    long: LongRows = field(default_factory=dict)
    """Nothing for a study without results."""
    own: Row = field(default_factory=dict)
    """Further columns, such as a manifest's `group`, which every table gets."""

    @classmethod
    def of(cls, results: Results, study: str, status: str = "reported") -> "StudyRows":
        files = " | ".join(recording.file for recording in results.recordings)
        named = {"study": study, "files": files, "status": status}
        return cls(named | summary.row_of(results), long_rows(results))

    def rows_in(self, table: str) -> list[list[Value]]:
        """In the order of the table's `COLUMNS`."""
        if table == SUMMARY:
            return [[self.summary.get(column) for column in summary.COLUMNS]]
        start = [self.summary.get(column) for column in OF_THE_STUDY]
        return [[*start, *row] for row in self.long.get(table, ())]
