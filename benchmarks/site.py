"""The worklist's and QA's pages with 100,000 made-up studies, against the same with 1,000."""

import random
import statistics
import tempfile
import time
from contextlib import ExitStack, closing, redirect_stdout
from datetime import UTC, date, datetime, timedelta
from io import StringIO
from pathlib import Path

from sqlalchemy import insert

from benchmarks.common import table
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import index, open_store
from calcarine_service.store.priority import priority_of
from calcarine_service.store.tables import AuditRow, ChainEnd, Flag, RunningTotal, Study, Tag, now
from tests.support.service import Served

SIZES = (1_000, 100_000)
DAYS = 1826
SEARCHES = {
    "worklist": {},
    "by a patient's id": {"patient": "SAMPLE-00417"},
    "by a word in every name": {"patient": "sample"},
    "by month": {"since": "2023-01-01", "until": "2023-12-31"},
    "by verdict and state": {"verdict": "outside_limits", "state": "done"},
    "by warning": {"warning": "uncorrected_refraction"},
    "a late page": {"after": "2021-06-01"},
    "by priority": {"order": "priority"},
    "by priority, to be signed": {"order": "priority", "state": "done"},
    "by priority and verdict": {"order": "priority", "verdict": "outside_limits"},
    "by priority and warning": {"order": "priority", "warning": "uncorrected_refraction"},
    "by priority, in a year": {"order": "priority", "since": "2023-01-01", "until": "2023-12-31"},
    "by priority, a late page": {"order": "priority", "after": "0 2021-06-01"},
}
PAGES = ("/flags", "/flags?code=uncorrected_refraction", "/trends", "/audit")


def rows_of(number, rng):
    study, day = f"{number:032x}", date(2021, 1, 1) + timedelta(rng.randrange(DAYS))
    rank, patient = f"{day} {number:020} {study[:8]}", f"SAMPLE-{number:05}"
    warnings = rng.choice([[], [], [], ["uncorrected_refraction"], ["low_luminance"]])
    row = {
        "id": study, "content_sha256": study * 2, "name": patient, "name_key": patient,
        "version": 1, "edits": 1, "rank": rank, "patient_id": patient, "patient_key": patient,
        "rig": f"rig {number % 5}", "warnings": warnings,
        "state": rng.choice(["signed"] * 4 + ["done"]),
        "verdict": rng.choice(["within_limits"] * 2 + ["outside_limits"]),
        "concern": rng.choice([None, None, "warning", "critical", "seizure"]), "urgent": False,
        "created_at": datetime.combine(day, datetime.min.time(), UTC), "withdrawn_through": 0,
    }  # fmt: skip
    yield Study, row | {"priority": priority_of(Study(**row))}
    for tag in {*index.word_tags(patient), *(f"warning {code}" for code in warnings)}:
        yield Tag, {"study_id": study, "tag": tag, "rank": rank}
    for code in warnings:
        yield Flag, {
            "study_id": study, "code": code, "seen": "Made up.", "evidence": "Made up.",
            "touches_result": True, "status": "open",
        }  # fmt: skip
    yield AuditRow, {
        "id": number + 1, "at": now().isoformat(timespec="seconds"), "actor": "inbox",
        "action": "arrived", "study_id": study, "detail": "", "sha256": study * 2,
    }  # fmt: skip
    for by, key in (
        ("rig", f"rig {number % 5}"),
        ("technician", f"{number % 9}"),
        ("month", rank[:7]),
    ):
        yield RunningTotal, (by, key, "", "studies", 1)
        yield RunningTotal, (by, key, "", "confounded", len(warnings))
    latency_ms = rng.gauss(102, 5)
    for power in range(3):
        yield (
            RunningTotal,
            ("p100", rank[:7], f"rig {number % 5}", f"power {power}", latency_ms**power),
        )


def fill(data, count):
    rng, rows, totals = random.Random(0), {Study: [], Tag: [], Flag: [], AuditRow: []}, {}
    for kind, row in (pair for number in range(count) for pair in rows_of(number, rng)):
        if kind is RunningTotal:
            totals[row[:4]] = totals.get(row[:4], 0) + row[4]
        else:
            rows[kind].append(row)
    names = ("by", "key", "series", "measure", "value")
    rows[RunningTotal] = [dict(zip(names, (*key, n), strict=True)) for key, n in totals.items()]
    with closing(open_store(ServiceSettings(data=data))) as store, store.writing() as session:
        for kind, some in rows.items():
            session.execute(insert(kind), some)
        session.get_one(ChainEnd, 1).rows = count


def main():
    requests = {name: ("POST", "/worklist", form) for name, form in SEARCHES.items()}
    requests |= {path: ("GET", path, None) for path in PAGES}
    times = {name: ([], []) for name in requests}
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(StringIO()), ExitStack() as stack:
        sites = []
        for count in SIZES:
            fill(data := Path(folder, str(count)), count)
            served = stack.enter_context(Served(data))
            sites.append((served.client, served.token("qa")))
        for name, (method, path, form) in [*requests.items()] * 15:
            for (client, headers), taken in zip(sites, times[name], strict=True):
                started = time.perf_counter()
                page = client.request(method, path, data=form, headers=headers).raise_for_status()
                taken.append(1000 * (time.perf_counter() - started))
                assert "<tbody>" in page.text, name
    medians = {name: [*map(statistics.median, pair)] for name, pair in times.items()}
    table(
        "Pages on SQLite, median of 15 (goal: at most 3 times)",
        ["page", *(f"{count:,} studies" for count in SIZES), "ratio"],
        [[name, f"{a:.0f} ms", f"{b:.0f} ms", f"{b / a:.2f}"] for name, (a, b) in medians.items()],
    )


if __name__ == "__main__":
    main()
