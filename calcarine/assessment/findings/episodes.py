"""Findings about what stands out in the EEG. They describe; they do not diagnose."""

from collections import Counter
from collections.abc import Iterator

from calcarine.assessment.findings.background import REVIEW
from calcarine.fileio.text import clock, duration, listed, sentence
from calcarine.recording.electrodes import site_named
from calcarine.results.document import Finding, Moment, Results
from calcarine.results.eeg import Artifacts, SharpTransient
from calcarine.results.episodes import Episode, Episodes, Voltage
from calcarine.settings import EpisodeSettings

_MOST_NAMED = 4
_ALIKE_TRANSIENTS = 3
_TOWERING_UV, _TOWERING = 100.0, 4.0
_SHOW_A_FIELD = 4
"""On fewer channels one large wave cannot be told from an electrode's pop."""
_NEWBORN_YEARS, _ADULT_YEARS = 0.15, 18
_BURST_SUPPRESSION, _SUPPRESSED = 0.5, 0.99


def episode_findings(results: Results, settings: EpisodeSettings) -> Iterator[Finding]:
    if isinstance(results.episodes, Episodes):
        alike: dict[object, list[Episode]] = {}
        for episode in sorted(results.episodes.events, key=lambda episode: episode.rank):
            key = (episode.kind, episode.place, episode.doubt, episode.decision)
            alike.setdefault(key, []).append(episode)
        yield from (_episodes(results, group) for group in alike.values())
    yield from _noted(results)
    if isinstance(results.voltage, Voltage):
        yield from _voltage(results, results.voltage, settings)
    if isinstance(results.artifacts, Artifacts) and results.artifacts.sharp_transients:
        yield _transients(results, results.artifacts.sharp_transients)


def _moment(results: Results, recording: int, time_s: float) -> Moment:
    """With its file, where the study has several."""
    file = f" in {results.recordings[recording].file}" * (len(results.recordings) > 1)
    return Moment(recording=recording, at_s=time_s, text=clock(time_s) + file)


def _episodes(results: Results, alike: list[Episode]) -> Finding:
    main = alike[0]
    pace = f"{main.frequency_hz:g} Hz"
    if main.evolves_hz:
        pace = "changing from {:g} to {:g} Hz".format(*main.evolves_hz)
    size = f"{main.amplitude_uv:.0f} µV " if main.amplitude_uv else ""
    in_order = sorted(alike, key=lambda episode: (episode.recording, episode.start_s))
    moments = [_moment(results, episode.recording, episode.start_s) for episode in in_order]
    times = [
        f"{moment.text} for {duration(round(episode.end_s - episode.start_s))}"
        for moment, episode in zip(moments, in_order, strict=True)
    ]
    what = ", ".join(filter(None, (main.name, main.place, pace)))
    where = f"{size}at {listed(main.channels, 3)}"
    message = sentence(f"{what}: from {listed(times, _MOST_NAMED)}; {where}")
    basis = advice = None
    if main.dismissed and main.decision:
        message = f"Dismissed by {main.decision.by}: {message[0].lower()}{message[1:]}"
    elif main.decision:
        message += f" Confirmed by {main.decision.by}."
    else:
        message += f" It may come from the brain, or be {main.doubt}." * bool(main.doubt)
        wide = (main.place or "generalised").startswith(("generalised", "bilateral", "midline"))
        sleep = " Sleep and overbreathing can do this too."
        advice = REVIEW + sleep * (main.kind == "rhythmic_delta" and wide)
    if main.decision and main.decision.reason:
        basis = f"Reason: {main.decision.reason}"
    return Finding(
        code="episode_dismissed" if main.dismissed else "episode",
        severity="note" if main.dismissed else "warning",
        message=message,
        basis=basis,
        advice=advice,
        moments=moments[:_MOST_NAMED],
    )


def _noted(results: Results) -> Iterator[Finding]:
    notes = [
        (note.text[:80], _moment(results, number, note.onset_s))
        for number, recording in enumerate(results.recordings)
        for note in recording.notes
        if note.clinical
    ]
    if notes:
        told = listed((f"“{text}” at {moment.text}" for text, moment in notes), _MOST_NAMED)
        yield Finding(
            code="noted_event",
            severity="warning",
            message=f"Noted in the recording: {told}.",
            advice=REVIEW,
            moments=[moment for _, moment in notes[:_MOST_NAMED]],
        )


def _voltage(results: Results, voltage: Voltage, settings: EpisodeSettings) -> Iterator[Finding]:
    age = results.patient.age_years
    share, newborn = voltage.suppressed_fraction, age is not None and age < _NEWBORN_YEARS
    check = f"{REVIEW} Check the unit and the amplifier's gain; ask about sedation and cooling."
    if share >= settings.discontinuous_share:
        pattern = "discontinuous" if share < _BURST_SUPPRESSION else "suppressed but for bursts"
        pattern = "suppressed throughout" if share > _SUPPRESSED else pattern
        # A newborn's EEG is discontinuous in quiet sleep, and far more so before term.
        usual = newborn and share < _BURST_SUPPRESSION
        preterm = " That can be normal before term." * (
            (newborn or age is None) and share <= _SUPPRESSED
        )
        yield Finding(
            code="discontinuous",
            severity="note" if usual else "warning",
            message=f"The EEG is {pattern}: {share:.0%} of the time is suppressed."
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


def _may_be_a_blink(transient: SharpTransient) -> bool:
    """Alike over both eyes and nowhere else, as a quick blink is."""
    return {site_named(name) for name in transient.channels} == {"Fp1", "Fp2"}


def _transients(results: Results, transients: list[SharpTransient]) -> Finding:
    """Healthy EEG has a few pointed waves, scattered. Several in one place are a warning."""
    ranked = sorted(transients, key=lambda t: (not t.is_clear, t.rank or 0))
    clear = [t for t in ranked if t.is_clear and not _may_be_a_blink(t)]
    places = Counter(transient.place for transient in clear)
    electrodes = max(sum(c.kind == "EEG" for c in r.channels) for r in results.recordings)
    towering = electrodes >= _SHOW_A_FIELD and any(
        t.prominence >= _TOWERING and (t.amplitude_uv or 0) >= _TOWERING_UV and not t.one_electrode
        for t in clear
    )
    warns = towering or max(places.values(), default=0) >= _ALIKE_TRANSIENTS
    first = ranked[0]
    count = (
        "A sharp transient"
        if len(ranked) == 1
        else f"{len(ranked)} sharp transients; the clearest is"
    )
    size = f", {first.amplitude_uv:.0f} µV" if first.amplitude_uv else ""
    place = f", {first.place}" if first.place else ""
    when = _moment(results, first.recording, first.peak_s)
    message = f"{count} at {when.text}{place}{size} ({listed(first.channels, 3)})."
    if len(clear) > 1:
        where = listed(
            (f"{count} {place or 'unplaced'}" for place, count in places.most_common()), 3
        )
        message += f" Clear ones: {where}."
    if _may_be_a_blink(first):
        message += " It may be a quick blink."
    elif first.one_electrode:
        message += " It may come from the brain, or from one electrode."
    return Finding(
        code="sharp_transients",
        severity="warning" if warns else "note",
        message=message,
        advice=f"{REVIEW} Normal variants and artifacts can be sharp too.",
        moments=[when],
    )
