"""Settings of a process that analyses studies. They must be made before numpy is imported."""

import atexit
import gc
import os

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def tune_process() -> None:
    # Studies run side by side, one to a core, so threads within each would only compete.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    # By default the collector walks the imported modules again and again, and once more at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
