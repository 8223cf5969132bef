"""The tables of band powers."""

from collections.abc import Iterator

from calcarine.analysis.bands.layout import BANDS_HZ
from calcarine.assessment.findings.background import ENOUGH_S, is_spoilt
from calcarine.outputs.tables.columns import Holds, Row, Table, all_of
from calcarine.recording import Channel, name_among
from calcarine.recording.electrodes import region_of
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts, Bands, BandState

_COLUMNS = {
    "electrode": Holds.LABEL,
    "band": Holds.WORDS,
    **all_of(Holds.NUMBER, "power_uv2 relative_power"),
    "in_doubt": Holds.FLAG,
    **all_of(Holds.WORDS, "doubts not_assessed eyes scalp_region reference"),
    **all_of(Holds.NUMBER, "low_hz high_hz clean_s"),
}


def _of_the_main_state(results: Results) -> Iterator[Row]:
    if isinstance(results.bands, Bands):
        yield from _of_state(results, results.bands, results.bands.main)
        return
    faults = _faults(results)
    for electrode, site in _electrodes(results).items():
        for row in _empty_rows(electrode, site):
            yield {**row, "not_assessed": faults.get(electrode, "no_background")}


def _of_every_state(results: Results) -> Iterator[Row]:
    if not isinstance(results.bands, Bands):
        yield from _of_the_main_state(results)
        return
    for state in results.bands.states:
        yield from _of_state(results, results.bands, state)


def _of_state(results: Results, bands: Bands, state: BandState) -> Iterator[Row]:
    """An electrode that was left out keeps its rows, which say why they are empty."""
    faults, doubts = _faults(results), _doubts(results, bands, state)
    shared: Row = {"eyes": state.eyes, "reference": bands.reference, "clean_s": state.clean_s}
    for electrode, site in (_electrodes(results) | bands.sites).items():
        powers, fault = state.channels.get(electrode), faults.get(electrode)
        own_doubts = [*doubts, "bridged"] if fault == "bridged" else doubts
        for row in _empty_rows(electrode, site):
            power = powers and powers.get(str(row["band"]))
            if not power:
                why = fault if fault and fault != "bridged" else "too_little_clean_eeg"
                yield {**row, **shared, "not_assessed": why}
            elif power.relative is None:
                yield {**row, **shared, "not_assessed": "band_not_recorded"}
            else:
                yield {
                    **row,
                    **shared,
                    "power_uv2": power.power_uv2,
                    "relative_power": power.relative,
                    "in_doubt": bool(own_doubts),
                    "doubts": " ".join(own_doubts),
                    "not_assessed": "unit_unknown" if power.power_uv2 is None else None,
                }


def _empty_rows(electrode: str, site: str | None) -> Iterator[Row]:
    for band, (low_hz, high_hz) in BANDS_HZ.items():
        yield {
            "electrode": electrode,
            "band": band,
            "scalp_region": site and region_of(site),
            "low_hz": low_hz,
            "high_hz": high_hz,
        }


def _electrodes(results: Results) -> dict[str, str | None]:
    """Each EEG channel by the name that reports give it, with its site if it has one."""
    found: dict[str, str | None] = {}
    for recording in results.recordings:
        own = recording.channels if recording.format != "averages" else []
        channels = [Channel(c.label, c.rate_hz, site=c.site, reference=c.reference) for c in own]
        found |= {name_among(channels, n): c.site for n, c in enumerate(own) if c.kind == "EEG"}
    return found


def _faults(results: Results) -> dict[str, str]:
    if not isinstance(results.artifacts, Artifacts):
        return {}
    return {fault.channel: fault.fault for fault in results.artifacts.channel_faults}


def _doubts(results: Results, bands: Bands, state: BandState) -> list[str]:
    """What would keep the report from saying anything of such a background."""
    reasons = {
        "includes_episodes": bands.includes_episodes,
        "mostly_artifact": is_spoilt(results),
        "little_clean_eeg": state.clean_s < ENOUGH_S,
        "struck": bands.no_verdict is not None,
    }
    return [code for code, holds in reasons.items() if holds]


BANDS = Table(_COLUMNS, _of_the_main_state)
BANDS_BY_EYES = Table(_COLUMNS, _of_every_state)
