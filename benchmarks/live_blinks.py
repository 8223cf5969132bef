"""The agent's live blink detector, fed labelled recordings 20 ms at a time."""

import json
from collections import defaultdict

import numpy as np
import pyedflib

from benchmarks.common import table
from calcarine_agent.live.blinks import BlinkDetector
from tests.support.public import public_data

BLOCK_S = 0.02
MATCH_S = 0.2
DEADLINE_S = 0.3


def forehead(path):
    with pyedflib.EdfReader(str(path)) as file:
        rows = [i for i, label in enumerate(file.getSignalLabels()) if "Fp" in label]
        signal = np.mean([file.readSignal(row) for row in rows], axis=0)
        return signal.tolist(), file.getSampleFrequency(rows[0])


def replay(signal, rate_hz, settings=None):
    """Each blink's peak, and the end of the block in which the detector announced it."""
    detector, block = BlinkDetector(rate_hz, settings), round(BLOCK_S * rate_hz)
    return [
        (blink.peak_s, (start + block) / rate_hz)
        for start in range(0, len(signal), block)
        for blink in detector.feed(signal[start : start + block])
    ]


def score(found, labels):
    """(delays of the hits from the labelled peak, false, labelled), outside the unscored spans."""
    marks, matched = labels["blinks_s"], {}
    pairs = sorted((abs(f[0] - m), i, j) for i, f in enumerate(found) for j, m in enumerate(marks))
    for apart_s, i, j in pairs:
        if apart_s <= MATCH_S and i not in matched and j not in matched.values():
            matched[i] = j

    def counts(time_s):
        return not any(start <= time_s <= end for start, end in labels["unscored_s"])

    delays_s = [found[i][1] - marks[j] for i, j in matched.items() if counts(marks[j])]
    false = sum(counts(peak_s) for i, (peak_s, _) in enumerate(found) if i not in matched)
    return delays_s, false, sum(map(counts, marks))


def summary(scores):
    """A blink announced after the deadline counts as missed, and against precision too."""
    delays_s = np.concatenate([delays_s for delays_s, _, _ in scores])
    false, labelled = (sum(each[place] for each in scores) for place in (1, 2))
    caught = delays_s[delays_s <= DEADLINE_S]
    return [
        labelled,
        f"{len(caught) / labelled:.1%}",
        f"{len(caught) / (len(delays_s) + false):.3f}",
        len(delays_s) - len(caught),
        f"{np.median(caught) * 1000:.0f}",
    ]


def main():
    data, groups = public_data(), defaultdict(list)
    recordings = json.loads((data / "blinks/labels.json").read_text())
    for place, (name, labels) in enumerate(sorted(recordings.items())):
        scored = score(replay(*forehead(data / "blinks" / name)), labels)
        for group in (name.split("_")[0], "held out" if place % 2 else "tuned on", "all"):
            groups[group].append(scored)
    order = ("io", "vv", "vr", "ucsd", "tuned on", "held out", "all")
    header = ["", "blinks", "caught within 300 ms", "precision", "late", "median delay, ms"]
    table("Live blinks", header, [[group, *summary(groups[group])] for group in order])
    signal, rate_hz = forehead(data / "resting/Subject00_1.edf")
    count = len(replay(signal, rate_hz))
    print(f"  In {len(signal) / rate_hz:.0f} s of EEG with no blinks: {count} announced")


if __name__ == "__main__":
    main()
