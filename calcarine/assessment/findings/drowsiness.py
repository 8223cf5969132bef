"""Signs that the patient grew drowsy."""

from statistics import median

from calcarine.assessment.findings.phases import moment_in
from calcarine.fileio.text import duration
from calcarine.results.document import Results
from calcarine.results.eeg import Bands, Blinks

# These limits are our own judgement, and come from no study of patients.
_LEAST_CLOSURES, _CLOSURES_PER_MIN = 4, 2
_TIMED_PER_MIN = 5
"""Fewer blinks than this give no steady duration."""
_LENGTHENED, _LONG_BLINK_S = 1.5, 0.5


def marked_not_awake(results: Results) -> list[str]:
    """A phrase for the drowsiness that is marked, and one for the sleep."""
    phrases = []
    for kind, name in (("drowsy", "it"), ("sleep", "sleep")):
        if own := [phase for phase in results.phases if phase.kind == kind]:
            start = moment_in(results, own[0].recording, own[0].start_s)
            total_s = sum(phase.end_s - phase.start_s for phase in own)
            phrases.append(f"{name} is marked from {start.text}, for {duration(round(total_s))}")
    return phrases


def drowsiness_signs(results: Results) -> list[str]:
    """Each as a phrase: from the alpha rhythm, long closures, and the length of blinks."""
    signs, blinks = [], results.blinks
    if isinstance(results.bands, Bands) and (lost_s := results.bands.alpha_lost_s):
        signs.append(f"alpha gives way to theta for {duration(lost_s)}")
    if isinstance(blinks, Blinks):
        minutes = sum(period.duration_s for period in blinks.trend) / 60
        if blinks.long_closures >= max(_LEAST_CLOSURES, _CLOSURES_PER_MIN * minutes):
            signs.append(f"{blinks.long_closures} long closures of the eyes")
        timed = [
            period
            for period in blinks.trend
            if period.median_duration_s and period.rate_per_min >= _TIMED_PER_MIN
        ]
        if (third := len(timed) // 3) >= 1:
            early, late = (
                median(p.median_duration_s or 0 for p in part)
                for part in (timed[:third], timed[-third:])
            )
            if late > max(_LENGTHENED * early, _LONG_BLINK_S):
                signs.append(f"blinks lengthen from {early:.2f} to {late:.2f} s")
    return signs
