"""Findings about hyperventilation, and the words that place a finding in its phase."""

from collections.abc import Iterator

from calcarine.assessment.findings.background import REVIEW
from calcarine.fileio.text import clock, duration, listed
from calcarine.results.document import Finding, Moment, Results
from calcarine.results.phases import RESTING, Hyperventilation, Phase, phase_at

_SLOW_TO_SETTLE_S = 90.0
"""It is customarily gone within a minute. This leaves room for a patient who breathes on."""


def moment_in(results: Results, recording: int, time_s: float) -> Moment:
    """With its file, where the study has several."""
    file = f" in {results.recordings[recording].file}" * (len(results.recordings) > 1)
    return Moment(recording=recording, at_s=time_s, text=clock(time_s) + file)


def named_phase(results: Results, recording: int, time_s: float) -> Phase | None:
    """The phase of a moment, unless it is rest that fills the study and so tells nothing."""
    phase = phase_at(results.phases, recording, time_s)
    if phase and phase.kind in RESTING and len(results.phases) == 1:
        return None
    return phase


def when(phase: Phase | None) -> str:
    """Words to append to a time."""
    return f" {phase.when}" if phase else ""


def hyperventilation_findings(results: Results) -> Iterator[Finding]:
    """The usual build-up is no finding."""
    for period in results.hyperventilation:
        if period.slower_side:
            yield _one_sided(results, period)
        lasted_s = period.watched_s if period.settled_s is None else period.settled_s
        if period.builds_up and lasted_s > _SLOW_TO_SETTLE_S:
            end = moment_in(results, period.recording, period.end_s)
            yield Finding(
                code="hyperventilation_prolonged",
                severity="note",
                message=f"The slow waves go on for {duration(round(lasted_s))}"
                f"{' or more' * (period.settled_s is None)} after hyperventilation "
                f"ends at {end.text}.",
                advice=f"{REVIEW} The patient may have breathed on, grown drowsy, or been fasting.",
                moments=[end],
            )


def _one_sided(results: Results, period: Hyperventilation) -> Finding:
    start = moment_in(results, period.recording, period.start_s)
    message = f"Slow waves build up on the {period.slower_side} during hyperventilation, from "
    message += f"{start.text}: {listed(period.slower_channels, 5)}."
    if period.one_electrode:
        message += " One electrode alone could make them."
    return Finding(
        code="hyperventilation_asymmetry",
        severity="note" if period.one_electrode else "warning",
        message=message,
        advice=f"{REVIEW} Movement with the breathing can look the same.",
        moments=[start],
    )
