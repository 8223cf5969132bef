"""The atlas that a study was judged against, as far as its report needs it."""

from calcarine.results.base import Record, Tenths


class Chart(Record):
    """Latency by age for one stimulus, at the study's own time zero."""

    stimulus: str
    people: int
    responses: list[str]
    age_years: list[Tenths]
    expected_ms: list[Tenths]
    limit_ms: list[Tenths]
    controls: list[tuple[Tenths, Tenths]]
    outliers: list[tuple[Tenths, Tenths]]


class AtlasUse(Record):
    name: str
    version: str
    simulated: bool
    people: int
    share_outside: float
    rigs: list[str]
    displays: list[str]
    luminance_cd_m2: tuple[float, float] | None
    contrast_percent: tuple[float, float] | None
    charts: list[Chart]
