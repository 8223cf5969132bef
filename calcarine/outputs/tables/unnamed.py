"""A study's rows without anything that could say whose they are."""

import re
from collections.abc import Iterable
from dataclasses import replace

from calcarine.fileio.spreadsheet import Value
from calcarine.outputs.tables import COLUMNS, LONG_TABLES, SUMMARY, StudyRows
from calcarine.outputs.tables.columns import Holds
from calcarine.recording.electrodes import site_named

_STANDARD_WORDS = re.compile(r"reference|average|ears|eeg|ir|emg|[vh]?eog|[12]", re.IGNORECASE)
"""What the name of a derivation or a sensor may hold besides electrodes."""


def without_names(study: StudyRows) -> StudyRows:
    """Private text is left out whole, since no search of it could find every name.

    The caller must choose a key for the study, and further columns, that name nobody.
    """
    aliases: dict[str, str] = {}

    def shown(value: Value, holds: Holds) -> Value:
        if holds is Holds.PRIVATE:
            return None
        if holds is Holds.LABEL and value:
            return " | ".join(_plain(label, aliases) for label in str(value).split(" | "))
        return value

    def cleared(row: Iterable[Value], table: str) -> list[Value]:
        pairs = zip(row, LONG_TABLES[table].columns.values(), strict=True)
        return [shown(value, holds) for value, holds in pairs]

    return replace(
        study,
        summary={name: shown(v, COLUMNS[SUMMARY][name]) for name, v in study.summary.items()},
        long={table: [cleared(row, table) for row in rows] for table, rows in study.long.items()},
    )


def _plain(label: str, aliases: dict[str, str]) -> str:
    """A label of standard words stays. Any other is numbered, alike in all of a study's tables."""
    words = re.findall(r"[^\s()+/–-]+", label)
    if all(site_named(word) or _STANDARD_WORDS.fullmatch(word) for word in words):
        return label
    return aliases.setdefault(label, f"channel {len(aliases) + 1}")
