"""Signs that the test failed: the patient did not look, or the rig changed or was misused.

The limits on the background lie beyond what people's EEG does by itself from one minute to the
next, which `python -m benchmarks.failed_tests` measures.
"""

from itertools import permutations, product

import numpy as np

from calcarine.analysis.vep.average import Average, at
from calcarine.analysis.vep.background import Background, band_sizes_uv
from calcarine.analysis.vep.doubts.evidence import Evidence, Facts, Read, facts_if
from calcarine.analysis.vep.gathering import Gathered
from calcarine.recording import Floats

_SMALLER, _LATER_MS = 1.4, 5.0
"""A response is worse than the other eye's by this much: a little inside the usual limits."""
_ALPHA_RISE, _ALPHA_RISE_WITHOUT_BLINKS = 1.5, 1.25
"""Closing the eyes gives about 3."""
_SHUT_ALPHA_SHARE = 1.8
"""With nothing to compare. Open eyes give about 1.2, and closed ones about 3."""
_EXPECTED_BLINKS = 5
"""With this many due, it is no chance that none comes."""
_HUM_UV, _HUM_RISE = 15.0, 5.0
"""As large as the EEG itself, and far more than moving a lead would add."""
_ASTRAY = 1.2
"""Oz less the mean of O1 and O2, over O1 less O2. Oz lies between them, so this is about 0.4."""
_BRIDGED_SHARE = 0.6
"""Of the EEG at the quieter of O1 and O2. Oz has about as much as they have."""
_WORKING_SHARE = 0.8
"""An Oz with this share of the response at O1 and O2 is on the skin."""
_GAIN, _GAIN_OF_AVERAGES = 1.3, 2.2
"""Every band changes by this much. An instrument's averages show their noise only roughly."""
_GAIN_OF_REPLICATES = 1.5
"""Higher, since their EEG is shorter and their responses are not consulted."""
_LOUDER, _LEAST_LOUD_UV = 2.0, 2.0
"""Twice the noise takes four times the sweeps. A smaller EEG than the second is never loud."""
_COPY_SHARE = 0.1
"""Of a trace's noise. What is left between two traces that were recorded apart is over 1."""


def copied(evidence: Evidence) -> Facts | None:
    """Whether a trace is another condition's over again, at any scale."""
    own = evidence.own
    for other in evidence.others:
        known = own.reading.known & other.reading.known
        for ours, theirs in product(_traces(own), _traces(other)):
            wave, like = (
                trace.shown[known] - trace.shown[known].mean() for trace in (ours, theirs)
            )
            left_uv = (wave - like * (wave @ like) / (like @ like + 1e-12)).std()
            if left_uv < _COPY_SHARE * min(ours.noise_uv, wave.std() / 5):
                return {"other": other.response.name}
    return None


def _traces(read: Read) -> list[Average]:
    return [
        read.averaged.source.average,
        *(p.reading.average for p in read.averaged.replicates.parts),
    ]


def loose_electrode(evidence: Evidence) -> Facts | None:
    """Whether the measured electrode is off the skin, or bridged to its reference."""
    own, usual = evidence.own, _usual_background(evidence)
    if _parts_from_its_neighbours(own):
        return {"seen": "Oz does not share the EEG of O1 and O2"}
    if not (own.background and usual and _is_worse(evidence)):
        return None
    hums = own.background.hum_uv > max(_HUM_UV, _HUM_RISE * usual.hum_uv)
    return facts_if(hums, seen=f"{own.response.derivation} picks up strong mains hum")


def _parts_from_its_neighbours(read: Read) -> bool:
    source, three = read.averaged.source, read.averaged.oz_o1_o2
    if not (three and isinstance(source, Gathered)):
        return False
    if read.peaks:
        hill = read.peaks.main
        (oz_uv, *sides_uv), _ = three.measure(at(hill.top_ms) - at(hill.foot_ms))
        if oz_uv > _WORKING_SHARE * np.mean(sides_uv):
            return False
    oz, o1, o2 = source.sweeps[:3]
    if _size_uv(oz) < _BRIDGED_SHARE * min(_size_uv(o1), _size_uv(o2)):
        return True
    beside = (o1 + o2) / 2
    # Where O1 and O2 hardly differ, a small stray share of their EEG means nothing.
    return _size_uv(oz - beside) > max(_ASTRAY * _size_uv(o1 - o2), _size_uv(beside) / 2)


def _size_uv(sweeps: Floats) -> float:
    return float(np.linalg.norm(band_sizes_uv(sweeps)))


def eyes_shut(evidence: Evidence) -> Facts | None:
    """Alpha rises when the eyes shut or leave the target. That can only make a response worse."""
    background, usual = evidence.own.background, _usual_background(evidence)
    if background is None or not (evidence.own.may_have_looked_away and _is_worse(evidence)):
        return None
    if usual is None:
        is_shut = background.alpha_share > _SHUT_ALPHA_SHARE
        return facts_if(is_shut, seen="alpha fills the EEG")
    rise = background.alpha_over(usual)
    seen = f"alpha is {rise:.1f} times as large as with the other eye"
    expected = (usual.blinks or 0) * background.stimuli / usual.stimuli
    if background.blinks == 0 and expected >= _EXPECTED_BLINKS:
        return facts_if(rise >= _ALPHA_RISE_WITHOUT_BLINKS, seen=f"{seen}, and blinking stops")
    return facts_if(rise >= _ALPHA_RISE, seen=seen)


def _usual_background(evidence: Evidence) -> Background | None:
    """The other eye's, if its response shows that its test worked."""
    fellow = evidence.fellow
    return fellow.background if fellow and fellow.peaks else None


def _is_worse(evidence: Evidence) -> bool:
    """Whether there is no response, or it is smaller or later than the other eye's."""
    peaks, fellow = evidence.own.peaks, evidence.fellow
    if peaks is None:
        return True
    if fellow is None or fellow.peaks is None:
        return False
    ours, theirs = peaks.main, fellow.peaks.main
    return _SMALLER * ours.rise_uv < theirs.rise_uv or ours.top_ms > theirs.top_ms + _LATER_MS


def changed_gain(evidence: Evidence) -> Facts | None:
    """Disease changes the response alone. A gain changes the EEG with it, in every band."""
    if _parts_from_its_neighbours(evidence.own):
        return None
    return _gain_between_eyes(evidence) or _gain_between_replicates(evidence.own)


def _gain_between_replicates(read: Read) -> Facts | None:
    parts = read.averaged.replicates.parts
    sizes_uv = {
        p.name: band_sizes_uv(p.sweeps[0]) for p in parts if not isinstance(p.sweeps, Average)
    }
    for louder, quieter in permutations(sizes_uv, 2):
        times = sizes_uv[louder] / sizes_uv[quieter]
        if times.min() >= _GAIN_OF_REPLICATES and sum(sizes_uv[louder]) >= _LEAST_LOUD_UV:
            return {"where": f"{louder} as in {quieter}", "times": np.median(times)}
    return None


def _gain_between_eyes(evidence: Evidence) -> Facts | None:
    """Either eye's gain may be the wrong one, so both are doubted."""
    if (fellow := evidence.fellow) is None:
        return None
    pair = (evidence.own, fellow)
    for larger, smaller in (pair, pair[::-1]):
        if not _is_amplified(larger, smaller) or _parts_from_its_neighbours(smaller):
            continue
        is_drowned = larger.peaks is None and _times_louder(larger, smaller) >= _LOUDER
        if is_drowned or _rise_uv(larger) > _SMALLER * _rise_uv(smaller):
            return {
                "where": f"the {larger.response.eye} eye's test",
                "times": _times_louder(larger, smaller),
            }
    return None


def _rise_uv(read: Read) -> float:
    return read.peaks.main.rise_uv if read.peaks else 0.0


def _is_amplified(larger: Read, smaller: Read) -> bool:
    if larger.response.derivation != smaller.response.derivation:
        return False
    if larger.background and smaller.background:
        return larger.background.gain_over(smaller.background) >= _GAIN
    from_runs = larger.response.noise_from == smaller.response.noise_from == "runs"
    return from_runs and _times_louder(larger, smaller) >= _GAIN_OF_AVERAGES


def _times_louder(read: Read, other: Read) -> float:
    if read.background and other.background:
        return read.background.total_uv / other.background.total_uv
    return read.averaged.source.average.noise_uv / other.averaged.source.average.noise_uv


def changed_background(evidence: Evidence) -> Facts | None:
    """A much louder EEG than the other eye's, for which no other doubt accounts."""
    own, fellow = evidence.own, evidence.fellow
    if not (fellow and own.background and fellow.background):
        return None
    times = _times_louder(own, fellow)
    is_loud = times >= _LOUDER and own.background.total_uv >= _LEAST_LOUD_UV
    if not is_loud or loose_electrode(Evidence(fellow, [own])):
        return None
    explained = any(test(evidence) for test in (loose_electrode, eyes_shut, changed_gain))
    return facts_if(not explained, times=times)
