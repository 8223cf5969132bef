"""Settings of a process that analyses studies. They must be made before numpy is imported."""

import atexit
import ctypes
import gc
import os
import platform

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    # Studies run side by side, one to a core, so threads within each would only compete.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    # By default the collector walks the imported modules again and again, and once more at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if platform.libc_ver()[0] == "glibc":
        # Else each block's arrays are given back to the system, and cleared again for the next.
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
