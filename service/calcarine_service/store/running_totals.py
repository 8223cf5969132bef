"""Running totals for QA's charts, so that drawing them never reads the studies."""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from calcarine.results.document import Results
from calcarine.results.vep import Vep
from calcarine_service.store.tables import Flag, FlagStatus, RunningTotal, Share, Study

NOT_GIVEN = "not given"
_OF_FLAGS = ("decided", "dismissed")


def _shares(study: Study, measures: dict[str, float]) -> list[Share]:
    keys = {"rig": study.rig, "technician": study.technician, "month": study.rank[:7]}
    return [
        (by, key or NOT_GIVEN, "", name, value)
        for by, key in keys.items()
        for name, value in measures.items()
        if value
    ]


def of_results(study: Study, results: Results) -> list[Share]:
    responses = results.vep.responses if isinstance(results.vep, Vep) else []
    measures: dict[str, float] = {
        "studies": 1,
        "confounded": any(confound.status == "flagged" for confound in results.confounds),
        "lacking": any(confound.missing for confound in results.confounds),
        "sweeps": sum(r.sweeps_total for r in responses),
        "rejected": sum(r.sweeps_total - r.sweeps_used for r in responses),
    }
    peaks: list[Share] = [
        (
            "p100",
            study.rank[:7],
            f"{study.rig or NOT_GIVEN}: {peak['stimulus']}",
            f"power {n}",
            peak["ms"] ** n,
        )
        for peak in study.peaks
        for n in range(3)
    ]
    return _shares(study, measures) + peaks


def of_flags(study: Study, flags: Iterable[Flag]) -> list[Share]:
    """What QA has decided of the flags that the study's report has."""
    statuses = [f.status for f in flags if f.status != FlagStatus.OPEN and not f.outdated]
    return _shares(
        study, {"decided": len(statuses), "dismissed": statuses.count(FlagStatus.DISMISSED)}
    )


def without_flags(study: Study) -> list[Share]:
    return [share for share in study.shares if share[3] not in _OF_FLAGS]


def replace(session: Session, study: Study, shares: list[Share]) -> None:
    """Take back what the study added before, and add this."""
    changes: dict[tuple[str, ...], float] = defaultdict(float)
    for sign, some in ((-1, study.shares or []), (1, shares)):
        for by, key, series, measure, value in some:
            changes[by, key, series, measure] += sign * value
    study.shares = shares
    names = ("by", "key", "series", "measure")
    # In one order for all, so that two transactions cannot wait for each other.
    rows = [
        dict(zip(names, key, strict=True), value=value)
        for key, value in sorted(changes.items())
        if value
    ]
    if rows:
        dialect = postgresql if session.get_bind().dialect.name == "postgresql" else sqlite
        insert = dialect.insert(RunningTotal).values(rows)
        session.execute(
            insert.on_conflict_do_update(
                index_elements=names, set_={"value": RunningTotal.value + insert.excluded.value}
            )
        )
