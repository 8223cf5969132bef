"""Findings about visual evoked potentials."""

from collections.abc import Iterator

from calcarine.assessment.findings.lateral import lateral_findings
from calcarine.assessment.findings.limits import limit_findings
from calcarine.fileio.text import listed, sentence
from calcarine.results.document import Finding, Results
from calcarine.results.vep import MARKED_BAD, Doubt, Response, Vep
from calcarine.settings import Settings


def vep_findings(results: Results, vep: Vep, settings: Settings) -> Iterator[Finding]:
    if vep.stimulus_assumed:
        yield Finding(
            code="stimulus_assumed",
            severity="warning",
            message="The details do not name the stimulus. It was taken for pattern "
            "reversal, which it may not be.",
            advice="Give 'stimulus.kind' in the details.",
        )
    yield from _doubts(vep)
    for response in vep.responses:
        yield from _presence(response)
        yield from _rivals(response)
        yield from _marked_bad(response)
    yield from lateral_findings(vep)
    yield from _timing(vep)
    yield from limit_findings(results, vep)


def _doubts(vep: Vep) -> Iterator[Finding]:
    """A response's gravest doubt is a warning. Its others often follow from that, and are notes."""
    names: dict[tuple[Doubt, str], list[str]] = {}
    gravest = set()
    for response in vep.responses:
        doubts = [(doubt, "in doubt") for doubt in response.doubts]
        doubts += [(doubt, "the amplitude is in doubt") for doubt in response.amplitude_doubts]
        gravest.update(doubts[:1])
        for told in doubts:
            names.setdefault(told, []).append(response.name)
    for (doubt, state), doubted in names.items():
        yield Finding(
            code=f"vep_{doubt.code}",
            severity="warning" if (doubt, state) in gravest else "note",
            message=sentence(f"{'; '.join(doubted)}: {state}, because {doubt.seen}"),
            advice=doubt.advice,
        )


def _presence(response: Response) -> Iterator[Finding]:
    more = response.more_sweeps_needed
    if response.response == "absent":
        unsure, below_uv = response.verdict == "borderline", response.absent_below_uv
        size = f"; one of {below_uv:.1f} µV or more is ruled out" if below_uv else ""
        where = "its averages" if response.is_exported else f"{response.sweeps_used} clean sweeps"
        yield Finding(
            code="vep_absent",
            severity="warning" if unsure else "critical",
            message=sentence(
                f"{response.name}: no response in {where}{size}"
                + ", but a smaller one could still be normal" * unsure
            ),
            advice="Record more sweeps. " * unsure
            + "Confirm that the patient saw the stimulus, and that the markers are right.",
        )
    elif response.response == "inconclusive":
        yield Finding(
            code="vep_inconclusive",
            severity="warning",
            message=sentence(f"{response.name}: {response.reason}"),
            advice=None
            if more is None
            else f"Record about {more} more sweeps."
            if more <= 1000
            else "Reduce the noise and repeat; more sweeps alone will not do.",
        )
    elif more and not response.doubts:
        yield Finding(
            code="vep_weak",
            severity="note",
            message=sentence(f"{response.name}: the response is weak, so its latency is imprecise"),
            advice=f"About {more} more sweeps would narrow the interval.",
        )


def _rivals(response: Response) -> Iterator[Finding]:
    """A W, and any other rival that raises no doubt since the verdict is the same either way."""
    if not response.rivals or response.is_settled or (response.doubts and not response.w_shaped):
        return
    tops_ms = [rival.ms for rival in response.rivals]
    seen, advice = "the peak is one of the tops at", "Other check sizes may resolve it."
    if response.w_shaped and response.second_peak_ms:
        tops_ms, seen = [response.second_peak_ms], "the response is W-shaped, with tops at"
        advice = f"A W shape is not in itself abnormal. {advice}"
    times = listed(f"{ms:.0f}" for ms in sorted([response.p100_ms or 0, *tops_ms]))
    message = f"{response.name}: {seen} {times} ms"
    if not response.doubts:
        message += "; the verdict holds for each"
    yield Finding(code="vep_double_peak", severity="note", message=sentence(message), advice=advice)


def _marked_bad(response: Response) -> Iterator[Finding]:
    if count := sum(rejection.reason == MARKED_BAD for rejection in response.rejections):
        yield Finding(
            code="sweeps_marked_bad",
            severity="note",
            message=sentence(
                f"{response.name}: {count} of {response.sweeps_total} sweeps were left out, "
                "since they lie in spans that the recording marks as bad"
            ),
        )


def _timing(vep: Vep) -> Iterator[Finding]:
    if unused := [response for response in vep.responses if response.photodiode_unused]:
        which = (
            "" if len(unused) == len(vep.responses) else f" for {listed(r.name for r in unused)}"
        )
        yield Finding(
            code="photodiode_unused",
            severity="warning",
            message=f"The photodiode was not used{which}: {unused[0].photodiode_unused}. Latencies "
            "count from the marker, and are late by any delay that the details do not state.",
            advice="Check the photodiode's place on the screen, and its lead.",
        )
    for response in vep.responses:
        unlit = sum(rejection.reason == "no change of light" for rejection in response.rejections)
        if unlit > response.sweeps_total / 4:
            yield Finding(
                code="photodiode_partial",
                severity="note",
                message=sentence(
                    f"{response.name}: the photodiode saw no change for {unlit} of "
                    f"{response.sweeps_total} stimuli, which were left out"
                ),
                advice="On a flickering screen it sees only the change from dark to light.",
            )
    for shift in vep.filter_shifts:
        way = "later" if shift.shift_ms > 0 else "earlier"
        yield Finding(
            code="vep_filters",
            severity="warning",
            message=f"The recording states a {shift.kind} filter at {shift.hz:g} Hz. If that was "
            f"the amplifier's, {vep.peak_name} is about {abs(shift.shift_ms):.0f} ms {way} than "
            "with the customary 1 to 100 Hz.",
            advice="Compare only with controls that were recorded through the same filters.",
        )
