"""The tables of many studies as CSV, written one study at a time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import IO

from calcarine.fileio.spreadsheet import csv_bytes, csv_rows
from calcarine.outputs.tables import COLUMNS, StudyRows

OWN_PREFIX = "manifest_"


def titles_for(own: Sequence[str]) -> dict[str, str]:
    """The name of each further column. It is the same in all tables, and is none of ours."""
    ours = {column for columns in COLUMNS.values() for column in columns}
    taken = ours | {title.casefold() for title in own}
    titles = {}
    for title in own:
        name = title
        if title.casefold() in ours:
            while name.casefold() in taken:
                name = OWN_PREFIX + name
            taken.add(name.casefold())
        titles[title] = name
    return titles


def write_tables(
    files: Mapping[str, IO[bytes]], studies: Iterable[StudyRows], own: Sequence[str]
) -> None:
    """`files` has one for each table. `own` names the further columns, which come last."""
    titles = titles_for(own).values()
    for table, file in files.items():
        file.write(csv_bytes([*COLUMNS[table], *titles], []))
    for study in studies:
        further = [study.own.get(title) for title in own]
        for table, file in files.items():
            file.write(csv_rows([*row, *further] for row in study.rows_in(table)))
