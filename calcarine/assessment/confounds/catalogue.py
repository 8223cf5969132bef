"""Every confound. A new one is a check and a line here; the docs' table is made from this."""

from collections.abc import Callable
from dataclasses import dataclass

from calcarine.assessment.confounds import electrodes, gaze, glasses, room, screen
from calcarine.assessment.confounds.outcome import Case, Outcome
from calcarine.results.confounds import Evidence


@dataclass(frozen=True)
class Entry:
    title: str
    check: Callable[[Case], Outcome]
    when: str
    effect: str
    size: str | None
    evidence: Evidence
    source: str
    advice: str


CATALOGUE = {
    "uncorrected_refraction": Entry(
        "Uncorrected refraction",
        glasses.uncorrected_refraction,
        when="glasses prescribed and not worn, or poor acuity",
        effect="P100 later and smaller, most with small checks",
        size="blur to 20/200 delayed 14′ checks, not 56′",
        evidence="published",
        source="Tumas 1997",
        advice="Repeat with current glasses.",
    ),
    "wrong_prescription": Entry(
        "Old prescription",
        glasses.wrong_prescription,
        when="glasses worn and not current",
        effect="P100 later and smaller; more frontal activity at 12 to 25 Hz",
        size=None,
        evidence="one_study",
        source="Medithe 2017; 80 people, no control group",
        advice="Repeat with current glasses.",
    ),
    "high_power_lens": Entry(
        "Strong lenses",
        glasses.high_power_lens,
        when="lenses worn whose sphere + cylinder / 2 is beyond `high_power_d`",
        effect="minus lenses: P100 later and smaller; plus lenses: earlier and larger",
        size="not enough to explain an abnormal latency",
        evidence="one_study",
        source="Medithe 2017; 42 people, unreplicated",
        advice="Keep the glasses on; weigh a result near its limit with care.",
    ),
    "tinted_lens": Entry(
        "Tinted lenses",
        glasses.tinted_lens,
        when="a tint of `tint_percent` or more",
        effect="P100 later",
        size="10 to 15 ms per tenfold loss of light",
        evidence="published",
        source="Tobimatsu 1988",
        advice="Repeat with clear lenses.",
    ),
    "screen_luminance": Entry(
        "Screen luminance",
        screen.screen_luminance,
        when="off the atlas's value, else outside `luminance_cd_m2`",
        effect="dimmer: P100 later and smaller; brighter: earlier",
        size="10 to 15 ms per tenfold loss of light",
        evidence="published",
        source="Tobimatsu 1988",
        advice="Calibrate the screen and repeat.",
    ),
    "screen_contrast": Entry(
        "Screen contrast",
        screen.screen_contrast,
        when="off the atlas's value, else below `contrast_percent`",
        effect="lower: P100 later and smaller",
        size="from 85% to 10%: 104 to 115 ms, 7.1 to 4.6 µV",
        evidence="published",
        source="PMC2869044",
        advice="Calibrate the screen and repeat.",
    ),
    "pupil": Entry(
        "Pupils",
        glasses.pupil,
        when="outside `pupil_mm`, or unequal by `pupil_difference_mm`",
        effect="smaller: P100 later; unequal: a false difference between the eyes",
        size="2 to 3 ms per mm",
        evidence="published",
        source="Tobimatsu 1988",
        advice="If drops were given, repeat when they have worn off.",
    ),
    "poor_fixation": Entry(
        "Poor fixation",
        gaze.poor_fixation,
        when="a pattern VEP whose `fixation` is stated as poor",
        effect="P100 smaller or absent, and sometimes later",
        size=None,
        evidence="standard",
        source="customary practice",
        advice="Repeat while watching that the patient looks at the target.",
    ),
    "electrode_impedance": Entry(
        "Electrode impedance",
        electrodes.electrode_impedance,
        when="a VEP's electrode above `impedance_kohm`, or unlike its reference by more than "
        "`impedance_difference_kohm`",
        effect="more mains and noise, which can hide a response",
        size=None,
        evidence="standard",
        source="customary practice",
        advice="If the trace is noisy, apply the electrodes again and repeat.",
    ),
    "dim_room": Entry(
        "Dim room",
        room.dim_room,
        when="a waking EEG with the eyes open, below `dim_room_lux`",
        effect="more frontal beta and more occipital alpha",
        size=None,
        evidence="one_study",
        source="Medithe 2017; 25 people, no control group",
        advice="Repeat in ordinary room light.",
    ),
    "bright_room": Entry(
        "Bright room",
        room.bright_room,
        when="`bright_room_lux` or more",
        effect="larger blinks, which can mimic sharp waves; less alpha",
        size=None,
        evidence="published",
        source="Medithe 2017; Cajochen 2000 as cited there",
        advice="Repeat in ordinary room light.",
    ),
    "drowsiness": Entry(
        "Drowsiness",
        room.drowsiness,
        when="a note of it, long closures, lengthening blinks, or alpha giving way to theta",
        effect="a slower EEG and a smaller VEP",
        size=None,
        evidence="one_study",
        source="Medithe 2017",
        advice="If it touches a result, repeat with the patient alert.",
    ),
    "uncalibrated_delay": Entry(
        "Uncalibrated delay",
        screen.uncalibrated_delay,
        when="no photodiode, no `delay_ms`, and no atlas from the same rig",
        effect="every latency later",
        size="an LCD added 10.2 ms over a CRT",
        evidence="published",
        source="doi 10.1007/s10633-013-9387-9",
        advice="Measure the delay and give 'stimulus.delay_ms', or record a photodiode.",
    ),
    "atlas_mismatch": Entry(
        "Atlas does not fit",
        screen.atlas_mismatch,
        when="a rig, display, stimulus or age that the atlas does not cover",
        effect="any verdict, either way",
        size="published adult means span 9 ms",
        evidence="standard",
        source="Davis & Hamilton 2021",
        advice="Use an atlas made for these conditions.",
    ),
}
