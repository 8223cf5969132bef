"""The figures behind QA's charts."""

import math
from collections import defaultdict

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine_service.store.tables import RunningTotal

MONTHS = 24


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


def _totals(session: Session, by: str, since: str = "") -> dict[tuple[str, str], dict[str, float]]:
    totals: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    rows = select(
        RunningTotal.series, RunningTotal.key, RunningTotal.measure, RunningTotal.value
    ).where(RunningTotal.by == by, RunningTotal.key >= since)
    for series, key, measure, value in session.execute(rows):
        totals[series, key][measure] = value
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
