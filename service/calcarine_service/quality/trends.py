"""The figures behind QA's charts."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine.fileio.text import key_of
from calcarine_service.store.tables import Rig, RunningTotal

MONTHS = 24
_PEAK_COLUMNS = ("rig", "stimulus", "eyes", "mean_p100_ms", "error_ms")


class Rates(BaseModel):
    """Shares from 0 to 1; null where there is nothing to take a share of."""

    key: str
    studies: int
    confounded: float | None
    lacking_details: float | None
    rejected_sweeps: float | None
    dismissed_flags: float | None


class MonthlyPeak(BaseModel):
    month: str
    eyes: int
    mean_ms: float
    error_ms: float | None
    """The standard error, with two eyes counted as one person."""


class Trends(BaseModel):
    rig: list[Rates]
    technician: list[Rates]
    month: list[Rates]
    p100: dict[str, list[MonthlyPeak]]
    """By rig and stimulus."""


COLUMNS = ["by", *Rates.model_fields, *_PEAK_COLUMNS]
"""Of the export."""


def exported(found: Trends) -> Iterator[dict[str, str | float | None]]:
    """The rates, and then a row for each rig, stimulus and month with its mean P100."""
    empty: dict[str, str | float | None] = dict.fromkeys(COLUMNS)
    for by in ("rig", "technician", "month"):
        for rates in getattr(found, by):
            yield empty | {"by": by} | rates.model_dump()
    for series, months in found.p100.items():
        rig, _, stimulus = series.rpartition(": ")
        for peak in months:
            own = (rig, stimulus, peak.eyes, peak.mean_ms, peak.error_ms)
            cells = dict(zip(_PEAK_COLUMNS, own, strict=True))
            yield empty | cells | {"by": "p100", "key": peak.month}


def _spellings(session: Session, by: str) -> dict[str, str]:
    """For each way that a rig or a technician was typed, the one name that the charts use.

    That is a saved rig's name, or else the spelling that most studies have.
    """
    counted = select(RunningTotal.key, RunningTotal.value).filter_by(by=by, measure="studies")
    studies = Counter(dict(session.execute(counted.order_by(RunningTotal.key)).all()))
    names: dict[str, str] = {}
    if by == "rig":
        names = {rig.key: rig.name for rig in session.scalars(select(Rig))}
    return {
        typed: names.setdefault(key_of(typed) or typed, typed) for typed, _ in studies.most_common()
    }


def _totals(session: Session, by: str, since: str = "") -> dict[tuple[str, str], dict[str, float]]:
    """By series and key. They are stored under each spelling, and are added up here."""
    totals: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    names = _spellings(session, {"p100": "rig"}.get(by, by))
    rows = select(
        RunningTotal.series, RunningTotal.key, RunningTotal.measure, RunningTotal.value
    ).where(RunningTotal.by == by, RunningTotal.key >= since)
    for series, key, measure, value in session.execute(rows):
        if by == "p100":
            rig, colon, stimulus = series.rpartition(": ")
            totals[names.get(rig, rig) + colon + stimulus, key][measure] += value
        else:
            totals[series, names.get(key, key)][measure] += value
    return dict(sorted(totals.items()))


def _rates(session: Session, by: str, since: str = "") -> list[Rates]:
    def share(totals: dict[str, float], part: str, whole: str) -> float | None:
        return round(totals[part] / totals[whole], 4) if totals[whole] else None

    return [
        Rates(
            key=key,
            studies=round(totals["studies"]),
            confounded=share(totals, "confounded", "studies"),
            lacking_details=share(totals, "lacking", "studies"),
            rejected_sweeps=share(totals, "rejected", "sweeps"),
            dismissed_flags=share(totals, "dismissed", "decided"),
        )
        for (_, key), totals in _totals(session, by, since).items()
        if totals["studies"]
    ]


def trends(session: Session) -> Trends:
    """Rigs and technicians over all time; months for the last two years that have studies."""
    months = select(RunningTotal.key).where(
        RunningTotal.by == "month", RunningTotal.measure == "studies", RunningTotal.value > 0
    )
    since = (
        session.scalar(months.order_by(RunningTotal.key.desc()).offset(MONTHS - 1).limit(1)) or ""
    )
    p100: dict[str, list[MonthlyPeak]] = {}
    for (series, month), totals in _totals(session, "p100", since).items():
        if count := round(totals["power 0"]):
            mean = totals["power 1"] / count
            variance = max(0.0, totals["power 2"] / count - mean**2)
            error = round(math.sqrt(variance / (count / 2 - 1)), 1) if count > 4 else None
            p100.setdefault(series, []).append(
                MonthlyPeak(month=month, eyes=count, mean_ms=round(mean, 1), error_ms=error)
            )
    return Trends(
        rig=_rates(session, "rig"),
        technician=_rates(session, "technician"),
        month=_rates(session, "month", since),
        p100=p100,
    )
