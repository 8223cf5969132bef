"""Every doubt: its code, its test, what the report says and what to do.

The list in docs/methods.md is made from this file. The graver doubts come first.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from calcarine.analysis.vep.doubts import artifacts, clock, failures, limits, reference, trace
from calcarine.analysis.vep.doubts.evidence import Evidence, Facts
from calcarine.results.vep import Doubt

Given = TypeVar("Given")


@dataclass(frozen=True)
class Kind(Generic[Given]):
    code: str
    test: Callable[[Given], Facts | None]
    when: str
    """The test, in words."""
    seen: str
    """Follows "in doubt, because". It is one sentence, filled in with the test's facts."""
    advice: str
    of_the_rig: bool = False
    """Then it also holds for a peak at the same time in the study's other responses."""
    lasting: bool = False
    """Then a physician's marker does not end it."""
    most_delay_ms: float = math.inf
    """A peak that is further past its limit than this is late, whatever this doubt says."""

    def told(self, facts: Facts) -> Doubt:
        message = f"{self.seen}. {self.advice}".format_map(facts)
        return Doubt(code=self.code, message=message, lasting=self.lasting)


def raised(kinds: Sequence[Kind[Given]], given: Given) -> list[Doubt]:
    """Each of these doubts whose test holds."""
    return [kind.told(facts) for kind in kinds if (facts := kind.test(given)) is not None]


_OF_POOR_GAZE_MS, _OF_NOISE_MS = 15.0, 5.0
"""Ours: how far past its limit a poor gaze, or more noise, is taken to move a healthy peak."""
_COVER_THE_SCREEN = "Repeat with the screen or lamp covered: what remains is artifact."

OF_THE_RECORDING: tuple[Kind[Evidence], ...] = (
    Kind(
        "duplicate",
        failures.copied,
        when="A trace is that of another eye or condition over again, noise and all.",
        seen="its trace is the same as that of {other}, noise and all, so one test was exported or "
        "assigned twice",
        advice="Export each eye again, and check which trace belongs to which.",
        lasting=True,
    ),
    Kind(
        "coarse_markers",
        clock.coarse_markers,
        when="The markers lie on whole seconds. Or they keep to steps of 40 ms or more, and some "
        "intervals are a step off. Not where a trigger line or a photodiode gives the times, nor "
        "where a response shows in spite of steps of 0.25 s or more.",
        seen="its markers are timed only to {step_s:g} s, which is too coarse for a VEP",
        advice="Export the markers with their milliseconds, or record a trigger line.",
        lasting=True,
    ),
    Kind(
        "electrode",
        failures.loose_electrode,
        when="Oz has neither the EEG nor the response of O1 and O2. Or a worse response comes with "
        "five times the other eye's mains hum.",
        seen="{seen}, as when an electrode comes off or gel bridges it to the reference",
        advice="Check the impedances, put the electrodes on again, and repeat the test.",
    ),
    Kind(
        "eyes_shut",
        failures.eyes_shut,
        when="A worse response comes with alpha 1.5 times as large as with the other eye, or "
        "1.25 times if blinking stops too. Or neither eye responds, and alpha fills the EEG. Not "
        "for a flash, nor where the details give the fixation as `good`.",
        seen="{seen}, as when the eye is shut or off the target, or the patient is drowsy",
        advice="Repeat while watching the eye. If it was seen to be open and on the target, give "
        "'fixation: good' in the details: an eye that sees nothing lets alpha rise too.",
        most_delay_ms=_OF_POOR_GAZE_MS,
    ),
    Kind(
        "gain",
        failures.changed_gain,
        when="One eye's response is larger, and its EEG is 1.3 times as large in every band; both "
        "eyes are then doubted. Or one eye's EEG changes by 1.5 times in every band between its "
        "replicates.",
        seen="the EEG itself is {times:.1f} times as large in {where}, as after a change of gain "
        "or with gel bridging the electrodes",
        advice="Check the gain and the electrodes, and repeat the test.",
        lasting=True,
        most_delay_ms=_OF_NOISE_MS,
    ),
    Kind(
        "background",
        failures.changed_background,
        when="The EEG is twice as large as with the other eye, and none of the above says why.",
        seen="the EEG under the stimuli is {times:.1f} times as large as with the other eye, so "
        "the two were not tested alike",
        advice="Look for tension, movement, drowsiness or a poor contact, and test this eye again.",
        most_delay_ms=_OF_NOISE_MS,
    ),
    Kind(
        "clock_drift",
        clock.drifting_clock,
        when="The averages are clearly sharper once a steady drift of 6 ms or more is taken out. "
        "Less evidence is needed for a drift that would explain why the eyes differ.",
        seen="the peak comes about {ms:.0f} ms {way} with each minute of the test, as when the "
        "markers' clock drifts",
        advice="Check the markers against a photodiode, and repeat the test.",
        lasting=True,
    ),
    Kind(
        "repeats",
        trace.repeats_itself,
        when="The trace repeats itself within 290 ms, sooner than its markers.",
        seen="the trace repeats every {ms:.0f} ms, faster than its markers, so the peak may belong "
        "to an earlier stimulus",
        advice="Check the rate and the markers.",
    ),
    Kind(
        "reference",
        reference.from_the_reference,
        when="Over half of the peak is at the frontal reference, as seen from an ear or the "
        "recording's own reference. Without those, the frontal pole serves.",
        seen="the peak comes mostly from {reference}, not the occiput, as from a frontal N100, the "
        "retina or the lids",
        advice="Read the occiput against an ear.",
    ),
    Kind(
        "time_zero",
        artifacts.moves_at_time_zero,
        when="The trace moves within 20 ms of the stimulus, by a third of the amplitude.",
        seen="the trace moves at time zero, before the cortex could",
        advice=_COVER_THE_SCREEN,
        of_the_rig=True,
    ),
    Kind(
        "steep",
        artifacts.steep_edges,
        when="Near the peak, what lies above 45 Hz is over a tenth of the amplitude.",
        seen="its edges are too steep for the cortex",
        advice=_COVER_THE_SCREEN,
        of_the_rig=True,
    ),
    Kind(
        "pulse",
        artifacts.flat_pulse,
        when="One rectangular pulse explains the average better than all the components together.",
        seen="the peak is flat, like a pulse",
        advice=_COVER_THE_SCREEN,
        of_the_rig=True,
    ),
    Kind(
        "one_electrode",
        artifacts.at_oz_alone,
        when="O1 and O2 each have under about a third of the peak at Oz.",
        seen="the peak is at Oz alone, and not beside it",
        advice=_COVER_THE_SCREEN,
        of_the_rig=True,
    ),
    Kind(
        "replicates",
        trace.replicates_disagree,
        when="Two runs, or the halves of a run, differ by 0.7 of the amplitude and beyond chance. "
        "That takes a shift of about 8 ms.",
        seen="{first} and {second} disagree{how}",
        advice="Check fixation and alertness, and record another run.",
    ),
    Kind(
        "polarity",
        trace.upside_down,
        when="The responses on these leads fit the sequence of components better upside down.",
        seen="the trace fits better upside down, as with swapped leads, an export drawn negative "
        "up, or a very deep trough",
        advice="Check the leads. For an export drawn negative up, give 'negative_up: yes' in the "
        "details.",
    ),
    Kind(
        "untested",
        trace.untested,
        when="An [exported average](#exported-averages) has neither a second "
        "run nor a baseline, so its noise is not known.",
        seen="one trace with no baseline shows no noise, so the response was not tested and has no "
        "interval",
        advice="Export two runs, or confirm the peak.",
    ),
)

OF_THE_LIMITS: tuple[Kind[limits.Limited], ...] = (
    Kind(
        "too_early",
        limits.too_early,
        when="The peak is before the atlas's lower limit, or before 80 ms (P2: 85, C1: 55).",
        seen="the peak, at {ms:.1f} ms, is too early for a {peak} (under {earliest_ms:.1f} ms)",
        advice="Check the delay from marker to light, and look for a later {peak}.",
    ),
    Kind(
        "rival_peak",
        limits.rival_that_matters,
        when="A rival lies on the other side of a limit, so choosing it would change the verdict. "
        "That limit is the atlas's for latency, or for the difference from the other eye. If no "
        "atlas applies, any rival is a doubt.",
        seen="{shape}{peak} could be at {first:.0f} or {second:.0f} ms",
        advice="Other check sizes or half fields may settle it.",
    ),
)
