"""Real people's averages: is the marker on the top that is seen, and is it doubted?"""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import public_data, table
from calcarine import analyse, load_study

SPANS_MS = ((-50, 450), (0, 250))
FIRST_WAVE_MS = (80, 160)


def cut_to(path, span_ms, folder):
    """A copy of a table and its details, with only these times."""
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    rows = [row for row in rows if span_ms[0] <= float(row.partition(",")[0]) <= span_ms[1]]
    shutil.copy(path.with_suffix(".study.json"), folder)
    (folder / path.name).write_text("\n".join([header, *rows]), encoding="utf-8")
    return folder / path.name


def top_ms(path, side):
    """Of the first positive wave, in the mean of one side's two runs as they were exported."""
    times_ms, *runs = np.loadtxt(path, delimiter=",", skiprows=1).T
    inside = (FIRST_WAVE_MS[0] <= times_ms) & (times_ms <= FIRST_WAVE_MS[1])
    return times_ms[inside][np.mean(runs[2 * side : 2 * side + 2], axis=0)[inside].argmax()]


def row(span_ms, folder):
    errors_ms, doubted = [], 0
    for whole in sorted((public_data() / "real_averages").glob("*.csv")):
        path = cut_to(whole, span_ms, folder)
        for side, response in enumerate(analyse(load_study([path])).vep.responses):
            errors_ms.append(abs((response.p100_ms or np.inf) - top_ms(path, side)))
            doubted += bool(response.doubts)
    near = sum(error_ms <= 2.5 for error_ms in errors_ms)
    furthest = f"{max(errors_ms):.1f} ms"
    return ["{} to {} ms".format(*span_ms), len(errors_ms), near, furthest, doubted]


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(span_ms, Path(folder)) for span_ms in SPANS_MS]
    table("Real averages", ["", "traces", "within 2.5 ms of the top", "furthest", "doubted"], rows)


if __name__ == "__main__":
    main()
