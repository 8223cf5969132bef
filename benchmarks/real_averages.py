"""Real people's averages: is the marker on the top that is seen, and is it doubted?"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import table
from calcarine import analyse, load_study
from tests.support.averages import cut_to, top_ms
from tests.support.public import public_data

SPANS_MS = ((-50, 450), (0, 250))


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
