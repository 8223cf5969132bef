"""Slow waves that are confined to one part of the head."""

from dataclasses import dataclass
from statistics import median

from calcarine.fileio.text import listed
from calcarine.recording.electrodes import EARS, REGIONS, mirror_of, position_of, region_of, side_of
from calcarine.results.document import Finding
from calcarine.results.eeg import Bands, BandState

_OVER_TWIN, _SLOWER_THAN_TWIN = 2, 2
"""Slow power, and slow over fast, against the same place on the other side. A place that is
merely larger than its twin is not slow."""
_AT_THE_CENTRE = 3
"""A focus has this many times the slow power in one row at least. The other rows are its field."""
_OVER_HEAD, _SLOWER_THAN_HEAD = 6, 3
"""Slow power, and slow over fast, against the head's median: for the midline, and both sides."""
_NEAR_THE_EYES = 0.55
"""How far forward an electrode lies, where the frontal pole is near 1."""
_SLOW_POSTERIOR_HZ = 8.5
"""A posterior rhythm under this reaches into the slow waves, and is no focus."""
_MOSTLY_DRIFT = 1.6
"""The power from 0.5 to 8 Hz over that from 1.5 to 7 Hz."""


@dataclass(frozen=True)
class Focus:
    place: str
    rows: list[str]
    """The slow pairs or channels, the largest first."""
    times: float
    """The largest ratio of their slow power to that elsewhere."""
    only_electrode: str | None
    """One that is in all the rows, and so could make the waves by itself."""
    drifts: bool
    """Whether the waves of that electrode grow towards 0.5 Hz."""


@dataclass(frozen=True)
class _Row:
    name: str
    sites: tuple[str, ...]
    slow: float
    slow_to_fast: float


def find_focus(bands: Bands) -> Focus | None:
    """The strongest focus of the left, the right and the middle; one with a field comes first."""
    rows = _rows(bands)
    if len(rows) < 2:
        return None
    by_sites = {row.sites: row for row in rows}
    usual = _Row("", (), median(r.slow for r in rows), median(r.slow_to_fast for r in rows))
    groups: dict[str, dict[_Row, float]] = {}
    for row in rows:
        twin = by_sites.get(tuple(map(mirror_of, row.sites)), row)
        # Where the twin is merely quiet, the row is no larger than the rest of the head.
        if _exceeds(row, twin, _OVER_TWIN, _SLOWER_THAN_TWIN) and row.slow > usual.slow:
            groups.setdefault(side_of(row.sites[0]), {})[row] = row.slow / twin.slow
        elif _exceeds(row, usual, _OVER_HEAD, _SLOWER_THAN_HEAD) and not _expected(row, bands):
            groups.setdefault("middle", {})[row] = row.slow / usual.slow
    found = [focus for group in groups.values() if (focus := _focus(group, rows, bands))]
    return max(found, key=lambda focus: (not focus.only_electrode, focus.times), default=None)


def covers_the_scalp(bands: Bands) -> bool:
    """Whether the electrodes make the bipolar montage, or lie in every region of the head."""
    regions = {region_of(site) for site in bands.sites.values()}
    return bool(bands.bipolar_states) or regions >= set(REGIONS)


def unlocalised_note(focus: Focus) -> Finding:
    """For a VEP whose electrodes do not cover the scalp. It names the channels, but no place."""
    return Finding(
        code="focal_slowing",
        severity="note",
        message=f"Slow waves (1.5 to 7 Hz) are larger at {listed(focus.rows, 5)}, with up to "
        f"{focus.times:.0f} times the power seen elsewhere. This VEP's electrodes do not cover "
        "the scalp, so they cannot localise slowing.",
        advice="Review in the EEG. Eye movements or a poor electrode can look the same. "
        "If a focus is suspected, record a routine EEG.",
    )


def _rows(bands: Bands) -> list[_Row]:
    """The pairs of the bipolar montage, or else the channels that have a place on the scalp."""
    if bands.bipolar_states:
        return [
            _Row(name, tuple(name.split("–")), power.slow, power.slow / power.fast)
            for name, power in bands.usual_powers.items()
            if power.slow and power.fast
        ]
    state = bands.main
    return [
        _Row(name, (site,), state.slow_power[name], state.channel_slow_to_fast[name])
        for site, name in {site: name for name, site in bands.sites.items()}.items()
        if state.slow_power.get(name) and site not in EARS
    ]


def _exceeds(row: _Row, other: _Row, times: float, times_slower: float) -> bool:
    """Whether a row has that much more slow power than another, and is that much slower."""
    return row.slow > times * other.slow and row.slow_to_fast > times_slower * other.slow_to_fast


def _expected(row: _Row, bands: Bands) -> bool:
    """On both sides the eyes make the front slow, and a slow posterior rhythm the back."""
    if any(position_of(site)[1] > _NEAR_THE_EYES for site in row.sites):
        return True
    rhythm = bands.judged.posterior_rhythm
    behind = any(region_of(site) in ("occipital", "parietal") for site in row.sites)
    return behind and rhythm is not None and rhythm.frequency_hz < _SLOW_POSTERIOR_HZ


def _focus(ratios: dict[_Row, float], rows: list[_Row], bands: Bands) -> Focus | None:
    """None if it is weak, or is a lone pair whose electrodes are quiet in their other pairs."""
    slow = sorted(ratios, key=lambda row: -row.slow)
    shared = [site for site in slow[0].sites if all(site in row.sites for row in slow)]
    alone = [site for site in shared if all(row in ratios for row in rows if site in row.sites)]
    if max(ratios.values()) < _AT_THE_CENTRE or (shared and not alone):
        return None
    return Focus(
        place=_place(slow, bool(bands.bipolar_states) or "bipolar" in bands.reference),
        rows=[row.name for row in slow],
        times=max(ratios.values()),
        only_electrode=next(iter(alone), None),
        drifts=bool(alone) and all(_rises_below_delta(bands.judged, row.name) for row in slow),
    )


def _place(slow: list[_Row], bipolar: bool) -> str:
    """A pair is largest on the slope of a field, so it tells the side but not the centre."""
    main = slow[0].sites[0]
    both = {"left", "right"} <= {side_of(row.sites[0]) for row in slow}
    if bipolar:
        return "on both sides" if both else f"on the {side_of(main)}"
    return f"{'bilateral' if both else side_of(main)} {region_of(main)}"


def _rises_below_delta(state: BandState, channel: str) -> bool:
    """Whether much of a channel's slow power lies under 1.5 Hz, as a drifting electrode's does."""
    delta, theta, alpha, beta, _ = (
        power.relative or 0 for power in state.channels[channel].values()
    )
    return delta + theta > _MOSTLY_DRIFT * state.channel_slow_to_fast[channel] * (alpha + beta)
