"""What else than the brain could have made a pattern, in one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calcarine.analysis.artifacts.heartbeat import first_beats_s, is_at_a_beat
from calcarine.analysis.episodes.evoked import Sweeps
from calcarine.analysis.episodes.field import Field
from calcarine.analysis.episodes.pattern import Pattern
from calcarine.analysis.episodes.provoked import is_a_build_up, is_of_sleep, is_quiet_theta_of_sleep
from calcarine.analysis.signals.leads import NEVER_EEG_UV
from calcarine.recording import Floats, Mask, Recording
from calcarine.results.episodes import Explanation
from calcarine.results.phases import Phase
from calcarine.study.stimuli.lights import Period

_MOSTLY = 0.7
_LATEST_RESPONSE_S = 1.0
_HARMONICS, _SAME_RATE = (0.5, 1, 2, 3, 4), 0.08
_AT_A_LID_S, _LID_SHARE = 0.15, 0.3
_LIKE_A_BLINK = 0.85
"""On a VEP's six electrodes, one eye's alone has 0.7, and so has a field that does not fade."""
_QUICKEST_BLINK_S = 0.06
"""At half height. Real blinks at Oz-Fz were seldom narrower, and spikes are seldom wider."""
_QUICKEST_EYES_HZ = 4.0
_ALPHA_HZ, _WAKING_UV = (7.5, 13.0), 150.0
_MOST_TRIED = 30
_HEART_HZ, _HEART_JITTER, _HEART_UV = (0.7, 2.5), 0.1, 80.0
_FASTER = 1.4
"""How much a heart may quicken within a recording."""
_MAINS_HARMONICS_HZ, _MAINS_S = (50, 60, 100, 120, 150, 180, 250, 300), 60.0
_CHEWING_HZ, _CHEWING_MUSCLE, _CHEWING_BURSTS = 2.5, 0.08, 3.0
_SWAY_HZ, _SWAY_UV = 1.3, 300.0


@dataclass(frozen=True)
class Circumstances:
    """What is known of a recording besides its scalp."""

    recording: Recording
    lids_s: list[tuple[float, float]]
    """Where the search for blinks saw the eyes or lids move, in order."""
    sweeps: Sweeps
    """Of the stimuli that are marked one by one."""
    trains: Sequence[Period]
    """Each stretch of stimuli. One of unknown rate may drive a rhythm at any."""
    is_a_vep: bool
    phases: Sequence[Phase]

    @cached_property
    def heart_hz(self) -> float:
        """Early in the recording. It is 0 without an ECG lead that shows the beats."""
        beats_s = first_beats_s(self.recording)
        return float(1 / np.median(np.diff(beats_s))) if len(beats_s) else 0.0

    @property
    def has_ecg(self) -> bool:
        return self.heart_hz > 0

    def keep_time_with_the_heart(self, times_s: Floats) -> bool:
        """A beat comes near one moment in five by chance, so it takes most of them."""
        if not self.has_ecg or not len(times_s):
            return False
        tried_s = _some_of(times_s).tolist()
        return bool(np.mean([is_at_a_beat(self.recording, at_s) for at_s in tried_s]) > _MOSTLY)

    def may_be_a_blink(self, field: Field, width_s: float) -> bool:
        """A VEP's patient watches and blinks, and its usual reference, Fz, lies near the eyes.

        Beside the eyes the sign tells, since discharges are negative. Without an electrode there,
        a blink at Fz and an occipital spike point the same way, and only the width tells.
        """
        if not self.is_a_vep:
            return False
        if field.scalp.at_the_eyes.any():
            return field.likeness_to_a_blink > _LIKE_A_BLINK
        return abs(field.likeness_to_a_blink) > _LIKE_A_BLINK and width_s >= _QUICKEST_BLINK_S

    def may_be_the_pulse(self, field: Field) -> bool:
        """A VEP has no ECG lead, and too few electrodes for the bipolar montage, in which the
        small heartbeat that an ear reference picks up would cancel."""
        if not self.is_a_vep or self.has_ecg:
            return False
        return field.size_uv < _HEART_UV and field.could_be_the_reference

    def at_lids(self, times_s: Floats) -> Mask:
        """Which of the moments lie in a blink or a glance."""
        last = np.searchsorted(self._lids[0], times_s) - 1
        inside: Mask = self._lids[1, last] >= times_s
        return inside

    @cached_property
    def _lids(self) -> Floats:
        starts_s, ends_s = np.array([(-np.inf, -np.inf), *self.lids_s]).T
        return np.array([starts_s - _AT_A_LID_S, np.maximum.accumulate(ends_s) + _AT_A_LID_S])


def _some_of(times_s: Floats) -> Floats:
    """Evenly spread, and few enough for the recording to be read at each."""
    return times_s[:: 1 + len(times_s) // _MOST_TRIED]


def _stimulus(pattern: Pattern, known: Circumstances) -> bool:
    """Its discharges are waves of the usual sweep. Without discharges or sweeps, it is posterior
    and at the flashes' rate.

    Flashes can also provoke generalised spike and wave, which nothing explains unless it is
    largest at the occiput.
    """
    is_general = pattern.field.place == "generalised" and "occipital" not in pattern.field.regions
    if pattern.kind == "spike_and_wave" and is_general:
        return False
    tried_s = _some_of(pattern.peaks_s)
    if len(tried_s) and np.mean([known.sweeps.cover(at_s) for at_s in tried_s]) > _MOSTLY:
        return known.sweeps.explain_pattern(pattern.field, tried_s)
    if pattern.field.regions & {"frontal", "temporal"}:
        return False
    # Discharges at a fraction of the flashes' rate are not the answer to each flash.
    harmonics = _HARMONICS[1:] if len(pattern.peaks_s) else _HARMONICS
    times_s, track_hz = pattern.track
    driven = np.zeros(len(times_s), bool)
    for train in known.trains:
        ratios = track_hz / np.multiply.outer(harmonics, [train.frequency_hz or np.inf])
        middle_s, half_s = train.start_s + train.duration_s / 2, train.duration_s / 2
        during = np.abs(times_s - middle_s) < half_s + _LATEST_RESPONSE_S
        if train.frequency_hz:
            driven |= during & (np.abs(ratios - 1) < _SAME_RATE).any(axis=0)
        elif pattern.is_wide and not len(pattern.peaks_s):
            driven |= during
    return bool(driven.mean() > _MOSTLY)


def _waking_rhythm(pattern: Pattern, _: Circumstances) -> bool:
    """Alpha or mu, or a slower rhythm at the back of the head, of a usual size and steady."""
    region = (pattern.field.place or "").rpartition(" ")[2]
    is_alpha = _ALPHA_HZ[0] <= pattern.frequency_hz <= _ALPHA_HZ[1]
    if pattern.kind != "rhythmic" or pattern.evolves_hz or pattern.field.size_uv > _WAKING_UV:
        return False
    if is_alpha:
        return (
            region in ("central", "parietal", "occipital") or "occipital" in pattern.field.regions
        )
    on_both_sides = pattern.field.place in ("bilateral occipital", "midline occipital")
    return on_both_sides and pattern.frequency_hz < _ALPHA_HZ[0]


def _build_up(pattern: Pattern, known: Circumstances) -> bool:
    return is_a_build_up(pattern, known.phases)


def _sleep(pattern: Pattern, known: Circumstances) -> bool:
    return is_of_sleep(pattern, known.phases)


def _theta_of_sleep(pattern: Pattern, known: Circumstances) -> bool:
    return is_quiet_theta_of_sleep(pattern, known.phases)


def _mains(pattern: Pattern, known: Circumstances) -> bool:
    """An amplifier that lets the harmonics of mains through folds them down into the EEG."""
    rate_hz = pattern.field.scalp.leads.rate_hz
    folded = [abs(hz - rate_hz * round(hz / rate_hz)) for hz in _MAINS_HARMONICS_HZ]
    lasts = pattern.length_s > _MOSTLY * min(known.recording.duration_s, _MAINS_S)
    at_a_fold = any(abs(pattern.frequency_hz - hz) < 0.5 for hz in folded if hz > 8)
    return lasts and at_a_fold and not pattern.evolves_hz


def _heart(pattern: Pattern, known: Circumstances) -> bool:
    """A brief spike and wave has so few timed peaks that most may meet a beat by chance."""
    if pattern.kind == "spike_and_wave" and pattern.frequency_hz > _FASTER * known.heart_hz:
        return False
    return known.keep_time_with_the_heart(pattern.peaks_s)


def _heart_at_the_reference(pattern: Pattern, known: Circumstances) -> bool:
    """Sharp, regular and at a pulse's rate, with the field of a VEP's shared reference."""
    in_range = _HEART_HZ[0] <= pattern.frequency_hz <= _HEART_HZ[1]
    beats = pattern.kind == "periodic_discharges" and pattern.sharp and in_range
    return beats and known.may_be_the_pulse(pattern.field)


def _heart_without_ecg(pattern: Pattern, known: Circumstances) -> bool:
    """Small, sharp, steady and at a pulse's rate from end to end."""
    lasts = pattern.length_s > _MOSTLY * known.recording.duration_s
    in_range = _HEART_HZ[0] <= pattern.frequency_hz <= _HEART_HZ[1]
    small = pattern.sharp and pattern.field.size_uv < _HEART_UV
    return lasts and in_range and small and pattern.jitter < _HEART_JITTER and not known.has_ecg


def _eyes(pattern: Pattern, known: Circumstances) -> bool:
    """It has the eyes' field, and either comes with blinks or is blunt and seen to fade."""
    if not pattern.field.could_be_the_eyes or pattern.frequency_hz > _QUICKEST_EYES_HZ:
        return False
    times_s = pattern.peaks_s
    if not len(times_s):
        times_s = np.arange(pattern.start_s, pattern.end_s, _AT_A_LID_S)
    fades = not pattern.sharp and not pattern.field.scalp.at_the_eyes.all()
    return fades or bool(known.at_lids(times_s).mean() >= _LID_SHARE)


def _eyes_unseen(pattern: Pattern, _: Circumstances) -> bool:
    """There is no electrode behind the eyes, on which their field could be seen to fade."""
    unseen = bool(pattern.field.scalp.at_the_eyes.all())
    return unseen and pattern.field.could_be_the_eyes and not pattern.sharp


def _chewing(pattern: Pattern, _: Circumstances) -> bool:
    """Slow, and its strongest waves are bursts of muscle."""
    in_bursts = pattern.muscle > _CHEWING_MUSCLE and pattern.bursts > _CHEWING_BURSTS
    return in_bursts and pattern.frequency_hz < _CHEWING_HZ


def _electrode(pattern: Pattern, _: Circumstances) -> bool:
    """The brain's fields are wider. But no fault evolves, so that is left to the next test."""
    return bool(pattern.field.only_electrode) and not pattern.evolves_hz


def _electrode_that_evolves(pattern: Pattern, _: Circumstances) -> bool:
    return bool(pattern.field.only_electrode)


def _movement(pattern: Pattern, _: Circumstances) -> bool:
    """Larger than the brain makes a wave of its rate."""
    return pattern.field.size_uv > (_SWAY_UV if pattern.frequency_hz < _SWAY_HZ else NEVER_EEG_UV)


@dataclass(frozen=True)
class Rival:
    """Another explanation."""

    name: Explanation
    fits: Callable[[Pattern, Circumstances], bool]
    words: str
    rejects: bool = True
    """Otherwise the pattern stays, and names it as a doubt."""
    even_a_seizure: bool = False
    """A patient may chew, move or blink in a seizure, so few of these can reject one."""


RIVALS = (
    Rival("stimulus", _stimulus, "the answer to the stimulus", even_a_seizure=True),
    Rival("mains", _mains, "mains hum", even_a_seizure=True),
    Rival("heart", _heart, "the heartbeat", even_a_seizure=True),
    Rival("electrode", _electrode, "a fault at {electrode}", even_a_seizure=True),
    Rival("waking_rhythm", _waking_rhythm, "a normal waking rhythm", even_a_seizure=True),
    Rival("overbreathing", _build_up, "the build-up of hyperventilation", even_a_seizure=True),
    Rival("sleep", _theta_of_sleep, "a rhythm of drowsiness or sleep", even_a_seizure=True),
    Rival("sleep", _sleep, "a rhythm of drowsiness or sleep"),
    Rival("heart", _heart_at_the_reference, "the heartbeat"),
    Rival("eyes", _eyes, "eye movements"),
    Rival("chewing", _chewing, "chewing"),
    Rival("electrode", _electrode_that_evolves, "a fault at {electrode}", rejects=False),
    Rival("movement", _movement, "movement", rejects=False),
    Rival("eyes", _eyes_unseen, "eye movements", rejects=False),
    Rival("heart", _heart_without_ecg, "the heartbeat", rejects=False),
)
"""The first that fits is taken."""


def explained(
    pattern: Pattern, known: Circumstances, is_clear: bool
) -> tuple[Pattern, Explanation | None]:
    """The pattern with what else it could be, and why it is no episode if it is none."""
    rival = next((rival for rival in RIVALS if rival.fits(pattern, known)), None)
    if rival is None:
        if not pattern.field.place:
            pattern = replace(pattern, could_be="an artifact, since its electrodes are not named")
        return pattern, None if is_clear else "unclear"
    pattern = replace(pattern, could_be=rival.words.format(electrode=pattern.field.only_electrode))
    rejects = rival.rejects and (rival.even_a_seizure or not pattern.seizure_like)
    return pattern, rival.name if rejects or not is_clear else None
