"""What the technician's window says of the signals and of each run."""

import time
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

from calcarine_agent.live.watch import BlinkWatch
from calcarine_agent.record.track import Track
from calcarine_agent.record.visit import Details
from calcarine_agent.stimulus.averages import (
    ENOUGH_SWEEPS,
    TIMES_MS,
    Average,
    agreement_of,
    light_sensor,
    occipital_lead,
    saw_a_change,
)
from calcarine_agent.stimulus.electrodes import TRACE_S, alpha_of, channels_of
from calcarine_agent.stimulus.progress import Progress

_NO_VERDICT = "so the report gives no latency verdict unless the details give the measured delay."


class Guide:
    def __init__(self, tracks: Sequence[Track], watch: BlinkWatch | None) -> None:
        self._tracks, self._watch = tracks, watch
        self._lead, self._sensor = occipital_lead(tracks), light_sensor(tracks)
        self._averages: dict[int, Average] = defaultdict(Average)
        self._expected: deque[tuple[int, float]] = deque()
        self._seen: deque[bool] = deque(maxlen=20)
        """Whether the light sensor saw each of the last stimuli."""

    @property
    def _sensor_is_apart(self) -> bool:
        """On another device than the EEG, with an unknown delay between the two."""
        return self._sensor is not None and self._sensor.track is not self._tracks[0]

    @property
    def timing(self) -> str:
        if self._sensor is None:
            return f"No channel is a photodiode, {_NO_VERDICT}"
        if self._sensor_is_apart:
            return f"{self._sensor.name} is on another device than the EEG, {_NO_VERDICT}"
        return f"{self._sensor.name} gives the timing. Fix it over the patch at the lower left."

    def without_a_false_clock(self, details: Details) -> Details:
        """The service would take a sensor on another device for the true time of the light."""
        if self._sensor is None or not self._sensor_is_apart:
            return details
        given = details.get("channels")
        given = given if isinstance(given, dict) else {}
        return details | {"channels": {self._sensor.name: "OTHER"} | given}

    def expect(self, place: int, time_s: float) -> None:
        self._expected.append((place, time_s))

    def keep_up(self) -> None:
        """Take in each sweep whose samples have all come."""
        while self._expected and time.perf_counter() > self._expected[0][1] + TIMES_MS[-1] / 1000:
            place, time_s = self._expected[0]
            eeg, light = (lead and lead.around(time_s) for lead in (self._lead, self._sensor))
            if (self._lead and not eeg) or (self._sensor and not light):
                return
            self._expected.popleft()
            if eeg:
                self._averages[place].add(*eeg)
            if light:
                self._seen.append(saw_a_change(*light))

    def view(self, progress: Progress) -> dict[str, Any]:
        watch, is_averaged = self._watch, progress.plan.is_averaged
        return {
            "channels": channels_of(self._tracks),
            "trace_s": TRACE_S,
            "faults": [told for t in self._tracks for told in (t.fault, t.wrong_rate) if told],
            "blinks": watch and {"count": watch.count, "now": watch.lit},
            "alpha": alpha_of(self._lead),
            "timing": self.timing,
            "sensor_saw": [sum(self._seen), len(self._seen)]
            if is_averaged and self._seen
            else None,
            "lead": self._lead.name if self._lead and is_averaged else None,
            "times_ms": TIMES_MS.tolist(),
            "enough_sweeps": ENOUGH_SWEEPS,
            "conditions": self._conditions(progress),
        }

    def _conditions(self, progress: Progress) -> list[dict[str, Any]]:
        places = defaultdict(list)
        for place in progress.order:
            places[progress.runs[place].condition].append(place)
        return [
            {
                "name": condition.name,
                "agreement": agreement_of([self._averages[place] for place in own]),
                "runs": [self._run(progress, place) for place in own],
            }
            for condition, own in places.items()
        ]

    def _run(self, progress: Progress, place: int) -> dict[str, Any]:
        run, average = progress.runs[place], self._averages[place]
        return {
            "number": run.number,
            "shown": run.shown,
            "kept": average.kept,
            "rejected": average.rejected,
            "is_enough": average.kept >= ENOUGH_SWEEPS,
            "mean_uv": average.mean_uv.round(2).tolist() if average.kept else None,
        }
