"""The tables in pandas, which is an extra."""

from pathlib import PurePath
from typing import TYPE_CHECKING

from calcarine.outputs.tables import COLUMNS, StudyRows
from calcarine.outputs.tables.columns import Holds
from calcarine.results.document import Results

if TYPE_CHECKING:
    from pandas import DataFrame

_TYPES = {Holds.NUMBER: "float64", Holds.COUNT: "Int64", Holds.FLAG: "boolean"}
"""Each has room for a missing value. Any other column is text."""


def frames_of(results: Results) -> "dict[str, DataFrame]":
    """The study is named after its first recording, as in a batch."""
    try:
        import pandas as pd
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "to_frames() needs pandas, which is an extra: pip install 'calcarine[pandas]'",
            name=error.name,
        ) from error
    study = StudyRows.of(results, PurePath(results.recordings[0].file).stem)
    frames = {}
    for table, columns in COLUMNS.items():
        # Empty text is missing, as it is once a CSV file is read.
        rows = [[None if v == "" else v for v in row] for row in study.rows_in(table)]
        types = {name: _TYPES.get(holds, "string") for name, holds in columns.items()}
        frames[table] = pd.DataFrame(rows, columns=list(columns), dtype=object).astype(types)
    return frames
