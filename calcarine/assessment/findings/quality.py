"""Findings about the quality of the EEG."""

from collections.abc import Iterator

from calcarine.fileio.text import listed, sentence
from calcarine.results.document import Finding, Results
from calcarine.results.eeg import SPOILT_BELOW, Artifacts, Bands


def quality_findings(results: Results) -> Iterator[Finding]:
    artifacts, bands = results.artifacts, results.bands
    if not isinstance(bands, Bands) and bands.reason.startswith("no usable scalp EEG"):
        yield Finding(
            code="no_usable_eeg",
            severity="critical",
            message=sentence(bands.reason),
            advice="Repeat the recording."
            if isinstance(artifacts, Artifacts)
            else "If it does hold EEG, name the electrodes under 'channels' in the details.",
        )
    elif isinstance(artifacts, Artifacts):
        yield from _usable_share(artifacts)
        yield from _bad_channels(artifacts, results)
    if isinstance(artifacts, Artifacts):
        yield from _mains(artifacts)


def _usable_share(artifacts: Artifacts) -> Iterator[Finding]:
    share = artifacts.usable_fraction
    if share < 0.4:
        yield Finding(
            code="mostly_artifact",
            severity="critical" if share < SPOILT_BELOW else "warning",
            message=f"Only {share:.0%} of the recording is free of artifacts.",
            advice="Check the electrodes, settle the patient and repeat the recording.",
        )


def _bad_channels(artifacts: Artifacts, results: Results) -> Iterator[Finding]:
    if not artifacts.channel_faults:
        return
    by_fault: dict[str, dict[str, None]] = {}
    for fault in artifacts.channel_faults:
        cause = fault.reason if fault.fault == "unreadable" else fault.fault
        by_fault.setdefault(cause, {})[fault.channel] = None
    parts = [
        f"{listed(names)} ({fault}, {'kept' if fault == 'bridged' else 'left out'})"
        for fault, names in by_fault.items()
    ]
    total = max(sum(c.kind == "EEG" for c in r.channels) for r in results.recordings)
    lost = {fault.channel for fault in artifacts.channel_faults if fault.fault != "bridged"}
    yield Finding(
        code="bad_channels",
        severity="warning"
        if len(lost) > total / 10 or len(artifacts.bad_channels) > total / 4
        else "note",
        message=f"Bad channels: {'; '.join(parts)}.",
        advice="Check these electrodes before the next recording.",
    )


def _mains(artifacts: Artifacts) -> Iterator[Finding]:
    if artifacts.mains_detected_hz not in (None, artifacts.mains_hz):
        yield Finding(
            code="mains_mismatch",
            severity="note",
            message=f"The details give mains as {artifacts.mains_hz:g} Hz, but the recording shows "
            f"{artifacts.mains_detected_hz:g} Hz. Both are filtered out.",
        )
