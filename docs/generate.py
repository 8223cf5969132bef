"""The parts of the docs that are made from the code: `make docs`."""

import json
import re
from pathlib import Path

from calcarine import Results
from calcarine.confounds.catalogue import CATALOGUE

DOCS = Path(__file__).parent


def confounds_page():
    rows = ["| Code | Flagged when | Effect | Published size | Evidence |", "|---|---|---|---|---|"]
    rows += [
        f"| `{code}` | {entry.when} | {entry.effect} | {entry.size or '–'} "
        f"| {entry.evidence.replace('_', ' ')}: {entry.source} |"
        for code, entry in CATALOGUE.items()
    ]
    page = (DOCS / "confounds.md").read_text(encoding="utf-8")
    return re.sub(
        r"\| Code \|.*?\n\n", lambda _: "\n".join(rows) + "\n\n", page, count=1, flags=re.S
    )


def results_schema():
    schema = Results.model_json_schema(mode="serialization")
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=1, ensure_ascii=False) + "\n"


GENERATED = {"confounds.md": confounds_page, "results.schema.json": results_schema}

if __name__ == "__main__":
    for name, make in GENERATED.items():
        (DOCS / name).write_text(make(), encoding="utf-8")
