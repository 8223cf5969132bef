"""The response to each colour of a study."""

from dataclasses import dataclass, field

import numpy as np

from calcarine.analysis.colour.contrast import pulsed_change, steady_change
from calcarine.analysis.colour.course import course_of, peak_time_s
from calcarine.analysis.colour.epochs import (
    LEAST_RATE_HZ,
    MARGIN,
    Plan,
    choose_channels,
    cut_epoch,
    is_clean,
    plan_epochs,
)
from calcarine.analysis.colour.modes import MODES, RATE_HZ, Modes, decompose
from calcarine.analysis.quality import Quality, no_eeg_reason
from calcarine.numerics import robust_sd
from calcarine.recording import Floats
from calcarine.results.base import NotAssessed
from calcarine.results.colour import Colour, ColourResponse, ModePower
from calcarine.settings import ColourSettings
from calcarine.study.stimuli.lights import Light
from calcarine.study.visit import Study

_LEAST_EPOCHS = 5
_MOST_SDS = 5
_MOST_SECONDS = 150
"""Of one colour on one channel, so that a long recording takes minutes and not hours."""

_Windows = list[tuple[int, int]]


@dataclass(frozen=True)
class _Epoch:
    values: Floats
    lit: _Windows
    dark: _Windows


@dataclass
class _Found:
    """One colour on one channel."""

    epochs: list[Modes] = field(default_factory=list)
    lit: list[Modes] = field(default_factory=list)
    dark: list[Modes] = field(default_factory=list)


def measure_colour(
    study: Study, qualities: list[Quality], settings: ColourSettings
) -> Colour | NotAssessed:
    lights = study.stimuli.colours
    if not lights:
        return NotAssessed(
            reason="no marker names a colour; list the markers with their 'colour' and "
            "'duration_s' under 'conditions' in the details"
        )
    if not any(quality.sound for quality in qualities):
        return NotAssessed(reason=no_eeg_reason(qualities))
    channels = [choose_channels(quality) for quality in qualities]
    if not any(channels):
        return NotAssessed(
            reason=f"no sound channel at the back of the head is sampled at {LEAST_RATE_HZ} Hz "
            "or more"
        )
    every = [period for light in lights for period in light.periods]
    plans = [None if light.problem else plan_epochs(light.periods, every) for light in lights]
    found: list[dict[str, _Found]] = [{} for _ in lights]
    for name in dict.fromkeys(name for own in channels for name in own):
        indices = [own.get(name) for own in channels]
        epochs = [_epochs(plan, qualities, indices, settings) if plan else [] for plan in plans]
        for own, modes in zip(found, _decomposed(epochs, settings.ensemble), strict=True):
            own |= {name: modes} if modes.epochs else {}
    # On real EEG the t tests only just keep the stated rate, so they are held to half of it.
    limit = settings.significance / 2 / max(1, MODES * sum(map(len, found)))
    powers = [
        [power for name in own for power in _powers(name, own[name], plan, limit)] if plan else []
        for own, plan in zip(found, plans, strict=True)
    ]
    # The colours are drawn on one channel, so that they can be set side by side.
    overall = _strongest([power for own in powers for power in own])
    return Colour(
        false_positive_rate=settings.significance,
        ensemble=settings.ensemble,
        responses=[
            _response(*parts, overall.channel if overall else "Oz")
            for parts in zip(lights, plans, found, powers, strict=True)
        ],
    )


def _epochs(
    plan: Plan, qualities: list[Quality], indices: list[int | None], settings: ColourSettings
) -> list[_Epoch]:
    cut = [
        (quality, index, period.start_s - plan.before / RATE_HZ, values)
        for period in plan.periods
        for quality, index in [(qualities[period.recording], indices[period.recording])]
        if index is not None
        and (values := cut_epoch(quality, index, period.start_s, plan)) is not None
    ]
    usual_uv = float(np.median([float(robust_sd(values)) for *_, values in cut] or [0]))
    # In large EEG a fixed limit would drop the rhythms, and the response with them.
    most_uv = max(settings.most_uv, _MOST_SDS * usual_uv)
    epochs: list[_Epoch] = []
    for quality, index, origin_s, values in cut:
        lit, dark = (
            [
                (start, stop)
                for start, stop in plan.windows(side)
                if is_clean(
                    quality,
                    index,
                    values[MARGIN + start : MARGIN + stop] if plan.steady else values,
                    (origin_s + start / RATE_HZ, origin_s + stop / RATE_HZ),
                    most_uv,
                )
            ]
            for side in (True, False)
        )
        if lit and dark:
            # What is left out of a steady epoch must not swell the noise that the ensemble adds.
            epochs.append(_Epoch(np.clip(values, -most_uv, most_uv), lit, dark))
        if len(epochs) * len(values) >= _MOST_SECONDS * RATE_HZ:
            break
    fewest = min(sum(len(e.lit) for e in epochs), sum(len(e.dark) for e in epochs))
    return epochs if fewest >= _LEAST_EPOCHS else []


def _decomposed(by_colour: list[list[_Epoch]], ensemble: int) -> list[_Found]:
    """One channel's epochs end to end: they share one noise level, and so the same modes."""
    found = [_Found() for _ in by_colour]
    if not any(by_colour):
        return found
    modes = decompose(np.concatenate([e.values for own in by_colour for e in own]), ensemble)
    start = 0
    for own, epochs in zip(found, by_colour, strict=True):
        for epoch in epochs:
            part = modes.part(start + MARGIN, start + len(epoch.values) - MARGIN)
            own.epochs.append(part)
            own.lit += [part.part(*window) for window in epoch.lit]
            own.dark += [part.part(*window) for window in epoch.dark]
            start += len(epoch.values)
    return found


def _powers(channel: str, found: _Found, plan: Plan, limit: float) -> list[ModePower]:
    lit_db, dark_db = (
        10 * np.log10(np.array([piece.power for piece in side]) + 1e-12)
        for side in (found.lit, found.dark)
    )
    change = (steady_change if plan.steady else pulsed_change)(lit_db, dark_db)
    frequencies_hz = np.median([piece.mean_hz for piece in found.lit], axis=0)
    return [
        ModePower(
            channel=channel,
            mode=mode + 1,
            frequency_hz=frequencies_hz[mode],
            epochs=len(found.lit),
            lit_uv2=10 ** (lit_db[:, mode].mean() / 10),
            dark_uv2=10 ** (dark_db[:, mode].mean() / 10),
            change_db=mean_db,
            change_interval_db=(mean_db - reach_db, mean_db + reach_db),
            differs=bool(change.p_values[mode] < limit),
        )
        for mode, (mean_db, reach_db) in enumerate(
            zip(change.mean_db, change.reach_db, strict=True)
        )
    ]


def _strongest(powers: list[ModePower]) -> ModePower | None:
    differing = [power for power in powers if power.differs]
    return max(differing, key=lambda p: (p.change_db > 0, abs(p.change_db)), default=None)


def _response(
    light: Light, plan: Plan | None, found: dict[str, _Found], powers: list[ModePower], drawn: str
) -> ColourResponse:
    if not plan or not found:
        too_few = f"fewer than {_LEAST_EPOCHS} whole, clean epochs remain on every channel"
        return ColourResponse(
            name=light.name,
            colour=light.colour,
            lights_total=len(light.periods),
            reason=light.problem or (too_few if plan else "too little darkness precedes the light"),
        )
    best = _strongest(powers)
    drawn = drawn if drawn in found else next(iter(found))
    timed = best and best.change_db > 0 and not plan.steady
    return ColourResponse(
        name=light.name,
        colour=light.colour,
        light="steady" if plan.steady else "pulsed",
        lights_total=len(light.periods),
        lit_s=plan.lit_s,
        compared_s=plan.compared / RATE_HZ,
        powers=powers,
        strongest_channel=best.channel if best else None,
        strongest_mode=best.mode if best else None,
        peak_s=peak_time_s(found[best.channel].epochs, best.mode - 1, plan)
        if best and timed
        else None,
        course=course_of(drawn, found[drawn].epochs, plan),
    )
