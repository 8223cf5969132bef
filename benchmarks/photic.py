"""Photic driving: a public recording, and real resting EEG with and without an added response."""

import numpy as np

from benchmarks.common import table
from calcarine import analyse, load_study
from calcarine.details.model import Details
from calcarine.recording import Event
from tests.support.protocols import photic_of, with_wave
from tests.support.public import public_data, real_eeg

RESTING = {
    "eyes closed": ("S001R02", "S002R02", "S003R02", "Subject00_1"),
    "eyes open": ("S001R01", "S002R01", "S003R01"),
}
ALPHA_HZ = np.arange(9, 12.01, 0.25)
OTHER_HZ = (1, 2, 3, 4, 6, 8, 14, 15, 16, 18, 20, 25, 30)


def flicker():
    path = public_data() / "photic" / "led_flicker.edf"
    rates = (13, 17, 21)
    for marker in (*(f"photic {hz} Hz" for hz in rates), "rest"):
        conditions = [{"marker": marker, "frequency_hz": hz} for hz in rates]
        details = {"mains_hz": 50, "stimulus": {"kind": "photic"}, "conditions": conditions}
        responses = analyse(load_study([path], Details.model_validate(details))).photic.responses
        yield marker, *(f"{r.driving}, snr {r.snr:.1f}, p {r.p_value:.1g}" for r in responses)


def driven(names, rates_hz, trains, train_s, amplitude_uv=0):
    calls = []
    for name in names:
        signals, rate_hz = real_eeg(name)
        signals = {site: signals[site] for site in ("O1", "Oz", "O2") if site in signals}
        span_s, length_s = trains * (train_s + 1), len(signals["O1"]) / rate_hz
        for start_s in np.arange(1, length_s - span_s, span_s):
            for hz in rates_hz:
                onsets_s = start_s + (train_s + 1) * np.arange(trains)
                events = [Event(at_s, f"{hz:g} Hz", train_s) for at_s in onsets_s]
                gains = dict.fromkeys(signals, amplitude_uv)
                added = with_wave(
                    signals, rate_hz, gains, events, lambda t, hz=hz: np.sin(2 * np.pi * hz * t)
                )
                calls.append(photic_of(added, rate_hz, events).responses[0].driving)
    tested = [call for call in calls if call is not None]
    return f"{sum(tested)} of {len(tested)}"


def main():
    table("LED flicker: is it driven at", ["trials", "13 Hz", "17 Hz", "21 Hz"], list(flicker()))
    table(
        "Nothing added: rates called driven, where 1% is allowed",
        ["EEG", "trains", "9 to 12 Hz", "other rates"],
        [
            (eyes, f"{n} of {s} s", driven(names, ALPHA_HZ, n, s), driven(names, OTHER_HZ, n, s))
            for eyes, names in RESTING.items()
            for n, s in ((1, 10), (1, 5), (8, 5))
        ],
    )
    closed = RESTING["eyes closed"]
    table(
        "A sine added to one 10 s train, eyes closed: found",
        ["µV", "6 Hz", "10 Hz", "15 Hz", "20 Hz"],
        [(uv, *(driven(closed, [hz], 1, 10, uv) for hz in (6, 10, 15, 20))) for uv in (5, 10, 20)],
    )


if __name__ == "__main__":
    main()
