"""Findings about what stands out in the EEG. They describe; they do not diagnose."""

from collections.abc import Iterator

from calcarine.assessment.findings.background import REVIEW
from calcarine.assessment.findings.phases import moment_in, named_phase, when
from calcarine.fileio.text import clock, duration, listed, sentence
from calcarine.results.document import Finding, Moment, Results, Severity
from calcarine.results.eeg import Artifacts, SharpTransient
from calcarine.results.episodes import AsFound, Episode, Voltage
from calcarine.results.phases import RESTING, Phase
from calcarine.results.review import Strike
from calcarine.settings import EpisodeSettings

_MOST_NAMED = 4
_BLUR_S = 1.0
"""An episode that a phase sets off at once may be found to start so much before it."""
_NEWBORN_YEARS, _ADULT_YEARS = 0.15, 18
_BURST_SUPPRESSION, _SUPPRESSED = 0.5, 0.99


def episode_findings(results: Results, settings: EpisodeSettings) -> Iterator[Finding]:
    yield from (_episodes(results, list(group.values())) for group in _groups(results))
    yield from _noted(results)
    if isinstance(results.voltage, Voltage):
        yield from _voltage(results, results.voltage, settings)
    if isinstance(results.artifacts, Artifacts) and results.artifacts.sharp_transients:
        yield from _transients(results, results.artifacts.sharp_transients)


def struck_episodes(results: Results) -> dict[int, Strike]:
    """By its place, each episode whose finding is struck. One finding can tell of several."""
    told = [finding for finding in results.findings if finding.code == "episode"]
    if not any(finding.struck for finding in told):
        return {}
    places: dict[int, Strike] = {}
    for group in _groups(results):
        own = _episodes(results, list(group.values()))
        # An earlier release may have worded it otherwise. Its times are the same.
        same = [f for f in told if f.message == own.message]
        same = same or [f for f in told if (f.code, f.moments) == (own.code, own.moments)]
        if strike := next((finding.struck for finding in same if finding.struck), None):
            places |= dict.fromkeys(group, strike)
    return places


def _groups(results: Results) -> list[dict[int, Episode]]:
    """The episodes that share a finding, by their places. The most remarkable come first."""
    alike: dict[object, dict[int, Episode]] = {}
    for place, episode in sorted(enumerate(results.listed_episodes), key=lambda pair: pair[1].rank):
        phase = phase_of(results, episode)
        key = (
            phase.kind if phase and phase.kind not in RESTING else None,
            episode.kind,
            episode.place,
            episode.seizure_like,
            episode.doubt,
            episode.decision,
            episode.label,
            episode.as_found,
        )
        alike.setdefault(key, {})[place] = episode
    return list(alike.values())


def phase_of(results: Results, episode: Episode) -> Phase | None:
    """That in which it becomes plain."""
    lead_in_s = 0 if episode.as_found else episode.lead_in_s
    return named_phase(results, episode.recording, episode.start_s + lead_in_s + _BLUR_S)


def _times(results: Results, in_order: list[Episode]) -> str:
    """Each one's start and length, with their phase or each one's own."""
    phases = [when(phase_of(results, episode)) for episode in in_order]
    shared = phases[0] * (len(set(phases)) == 1)
    times = [
        f"{moment_in(results, episode.recording, episode.start_s).text} for {_length(episode)}"
        + phase.removesuffix(shared)
        for episode, phase in zip(in_order, phases, strict=True)
    ]
    return listed(times, _MOST_NAMED) + shared


def _episodes(results: Results, alike: list[Episode]) -> Finding:
    main = alike[0]
    in_order = sorted(alike, key=lambda episode: (episode.recording, episode.start_s))
    moments = [moment_in(results, episode.recording, episode.start_s) for episode in in_order]
    described = _described(main, _times(results, in_order))
    message = sentence(described)
    basis = advice = None
    severity: Severity = "critical" if main.seizure_like else "warning"
    if main.dismissed and main.decision:
        message = f"Dismissed by {main.decision.by}: {described}.{_origin(main)}"
    elif main.decision:
        message += " It looks like a seizure." * main.seizure_like + _origin(main)
        message += f" Confirmed by {main.decision.by}."
    else:
        message += " It looks like a seizure." * main.seizure_like
        message += f" It may come from the brain, or be {main.doubt}." * bool(main.doubt)
        wide = (main.place or "generalised").startswith(("generalised", "bilateral", "midline"))
        phase = phase_of(results, main)
        sleep = " Sleep and overbreathing can do this too."
        if phase and phase.kind not in RESTING:
            sleep = ""
        advice = REVIEW + sleep * (main.kind == "rhythmic_delta" and wide and not main.seizure_like)
    if main.decision and main.decision.reason:
        basis = f"Reason: {main.decision.reason}"
    return Finding(
        code="episode_dismissed" if main.dismissed else "episode",
        severity="note" if main.dismissed else severity,
        message=message,
        basis=basis,
        advice=advice,
        moments=moments[:_MOST_NAMED],
    )


def _length(stretch: Episode | AsFound) -> str:
    """In whole seconds, unless it is briefer than one."""
    length_s = stretch.end_s - stretch.start_s
    if length_s < 1:
        return duration(round(length_s, 1))
    return duration(round(length_s))


def _described(episode: Episode, times: str) -> str:
    """Its name and times, with what was measured of it."""
    if episode.added:
        return f"{episode.name}: from {times}"
    pace = f"{episode.frequency_hz:g} Hz"
    if episode.evolves_hz:
        pace = "changing from {:g} to {:g} Hz".format(*episode.evolves_hz)
    where = f"at {listed(episode.channels, 3)}"
    if episode.amplitude_uv:
        where = f"{episode.amplitude_uv:.0f} µV {where}"
    what = ", ".join(filter(None, (episode.name, episode.place, pace)))
    return f"{what}: from {times}; {where}"


def _origin(episode: Episode) -> str:
    """A sentence to append, if a physician added or changed it."""
    if episode.added:
        return " The physician added it, and nothing was measured of it."
    if found := episode.as_found:
        return (
            f" The physician changed it: the search found and measured {found.name} "
            f"from {clock(found.start_s)} for {_length(found)}."
        )
    return ""


def _placed(results: Results, moment: Moment) -> str:
    return moment.text + when(named_phase(results, moment.recording, moment.at_s))


def _noted(results: Results) -> Iterator[Finding]:
    notes = [
        (note.text[:80], moment_in(results, number, note.onset_s))
        for number, recording in enumerate(results.recordings)
        for note in recording.notes
        if note.clinical
    ]
    if notes:
        each = (f"“{text}” at {_placed(results, moment)}" for text, moment in notes)
        told = listed(each, _MOST_NAMED)
        yield Finding(
            code="noted_event",
            severity="warning",
            message=f"Noted in the recording: {told}.",
            advice=REVIEW,
            moments=[moment for _, moment in notes[:_MOST_NAMED]],
        )


def _voltage(results: Results, voltage: Voltage, settings: EpisodeSettings) -> Iterator[Finding]:
    age = results.patient.age_years
    share = voltage.suppressed_fraction + voltage.attenuated_fraction
    newborn = age is not None and age < _NEWBORN_YEARS
    check = f"{REVIEW} Check the unit and the amplifier's gain; ask about sedation and cooling."
    if share >= settings.discontinuous_share:
        low = "suppressed"
        if voltage.attenuated_fraction > voltage.suppressed_fraction:
            low = "attenuated"
        pattern = "discontinuous" if share < _BURST_SUPPRESSION else f"{low} but for bursts"
        pattern = "suppressed throughout" if share > _SUPPRESSED else pattern
        # A newborn's EEG is discontinuous in quiet sleep, and far more so before term.
        usual = newborn and share < _BURST_SUPPRESSION
        preterm = " That can be normal before term." * (
            (newborn or age is None) and share <= _SUPPRESSED
        )
        yield Finding(
            code="discontinuous",
            severity="note" if usual else "warning",
            message=f"The EEG is {pattern}: {share:.0%} of the time is {low}."
            + (" That can be normal in a newborn." if usual else preterm),
            advice=check,
        )
    if voltage.usual_uv < settings.low_voltage_uv:
        whom = "It is unusual in a child." if age is not None and age < _ADULT_YEARS else ""
        # The limit is for the whole scalp. A VEP's few electrodes lie close, and show less.
        is_partial = results.followed == "vep" and not voltage.bipolar
        yield Finding(
            code="low_voltage",
            severity="note" if is_partial and share < settings.discontinuous_share else "warning",
            message=f"The voltage is low: mostly under {voltage.usual_uv:.0f} µV, peak to peak. "
            + (whom or "A few healthy adults have a low voltage.") * (share < _BURST_SUPPRESSION),
            advice=check,
        )


def _transients(results: Results, transients: list[SharpTransient]) -> Iterator[Finding]:
    """Healthy EEG has a few pointed waves. Only those that convince are a warning."""
    first = min(transients, key=lambda transient: transient.rank or 0)
    if first.convincing is None:
        # An earlier release measured them, and its word on them stands.
        yield from (finding for finding in results.findings if finding.code == "sharp_transients")
        return
    count = f"{len(transients)} sharp transients; the clearest is"
    if len(transients) == 1:
        count = "A sharp transient"
    size = f", {first.amplitude_uv:.0f} µV" if first.amplitude_uv else ""
    place = f", {first.place}" if first.place else ""
    moment = moment_in(results, first.recording, first.peak_s)
    message = f"{count} at {_placed(results, moment)}{place}{size} ({listed(first.channels, 3)})."
    if first.could_be:
        message += f" It may be {first.could_be}."
    elif (first.alike or 0) > 1:
        message += f" It comes {first.alike} times with one shape and field."
    others = {t.place: None for t in transients if t.convincing and t.place != first.place}
    if first.convincing and (elsewhere := listed(filter(None, others), 3)):
        message += f" Other clear ones: {elsewhere}."
    yield Finding(
        code="sharp_transients",
        severity="warning" if first.convincing else "note",
        message=message,
        advice=f"{REVIEW} Normal variants and artifacts can be sharp too.",
        moments=[moment],
    )
