"""The parts of the docs that are made from the code: `make docs`."""

import inspect
import json
import re
from pathlib import Path
from typing import get_args

import typer

from calcarine import Results, Settings
from calcarine.analysis.vep.doubts.catalogue import OF_THE_LIMITS, OF_THE_RECORDING
from calcarine.assessment.confounds.catalogue import CATALOGUE
from calcarine.simulation.controls import simulated_controls
from calcarine_service import cli
from calcarine_service.web.app import create_app

DOCS = Path(__file__).parent


def with_rows(page, first_heading, rows):
    """The page, with these rows in the table that starts with this heading."""
    body = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    table = rf"(\| {first_heading} \|.*\n\|---.*\n)(\|.*\n)*"
    return re.sub(table, lambda match: match[1] + body, page, count=1)


def read(name):
    return (DOCS / name).read_text(encoding="utf-8")


def first_sentence(text):
    return re.split(r"(?<=\.)\s", " ".join((text or "").split()))[0]


def methods_page():
    doubts = [[f"`{kind.code}`", kind.when] for kind in (*OF_THE_RECORDING, *OF_THE_LIMITS)]
    confounds = [
        [
            f"`{code}`",
            e.when,
            e.effect,
            e.size or "–",
            f"{e.evidence.replace('_', ' ')}: {e.source}",
        ]
        for code, e in CATALOGUE.items()
    ]
    return with_rows(with_rows(read("methods.md"), "Code", doubts), "Confound", confounds)


def settings_page():
    rows = []
    for table, values in Settings():
        # Attribute docstrings are read only here, since reading them slows every start.
        fields = type(values).model_fields
        notes = dict(re.findall(r'(\w+): .*\n +"""(.*)"""', inspect.getsource(type(values))))
        for name in fields:
            default = "" if (value := getattr(values, name)) is None else f"`{json.dumps(value)}`"
            choices = get_args(fields[name].annotation)
            note = f"One of {', '.join(choices)}. " if isinstance(value, str) else ""
            rows.append([f"`{table}.{name}`", default, (note + notes.get(name, "")).strip()])
    return with_rows(read("settings.md"), "Setting", rows)


def commands(command, words):
    if not hasattr(command, "commands"):
        return [[f"`{words}`", first_sentence(command.help)]]
    return [
        row for name, sub in command.commands.items() for row in commands(sub, f"{words} {name}")
    ]


def reference_page():
    routes = [
        [
            f"`{method.upper()} {path}`",
            ", ".join(route["x-roles"]),
            first_sentence(route.get("description")),
        ]
        for path, methods in create_app(None).openapi()["paths"].items()
        for method, route in methods.items()
    ]
    page = with_rows(read("reference.md"), "Route", routes)
    return with_rows(page, "Command", commands(typer.main.get_command(cli.app), "calcarine"))


def results_schema():
    schema = Results.model_json_schema(mode="serialization")
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=1, ensure_ascii=False) + "\n"


def controls_table(people, seed):
    lines = ["subject,age,sex,eye,check_arcmin,p100_ms,amplitude_uv,rig,simulated"]
    lines += [
        f"{c.subject}-{seed},{c.age_years:g},{c.sex},{c.eye},{c.check_arcmin:g},"
        f"{c.p100_ms},{c.amplitude_uv},{c.rig},yes"
        for c in simulated_controls(people, seed)
    ]
    return "\n".join(lines) + "\n"


GENERATED = {
    "methods.md": methods_page,
    "reference.md": reference_page,
    "results.schema.json": results_schema,
    "settings.md": settings_page,
    "walkthrough/controls.csv": lambda: controls_table(60, seed=1),
    "walkthrough/new-controls.csv": lambda: controls_table(30, seed=2),
}

if __name__ == "__main__":
    from docs import pictures

    for name, make in GENERATED.items():
        (DOCS / name).write_text(make(), encoding="utf-8")
    pictures.renew()
