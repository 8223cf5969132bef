"""The most that a recording may hold. Readers check a header's promises before allocating."""

import math

from calcarine.errors import InputError

MAX_BYTES = 8 * 1024**3
MAX_CHANNELS = 512
MAX_HOURS = 72
MAX_RATE_HZ = 100_000
MAX_EVENTS = 500_000


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"it holds {size / 1024**3:.1f} GB, and the limit is {MAX_BYTES // 1024**3} GB. "
            "Export it in shorter parts."
        )


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"it has {count} channels, and the limit is {MAX_CHANNELS}.")


def check_rate(rate_hz: float) -> None:
    if not (math.isfinite(rate_hz) and 0 < rate_hz <= MAX_RATE_HZ):
        raise InputError(
            f"its sampling rate is given as {rate_hz:g} Hz; "
            f"it must be above 0 and at most {MAX_RATE_HZ} Hz."
        )


def check_duration(duration_s: float) -> None:
    if not duration_s <= MAX_HOURS * 3600:
        raise InputError(
            f"it lasts {duration_s / 3600:.4g} hours, and the limit is {MAX_HOURS}. "
            "Export it in shorter parts."
        )


def check_events(count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(f"it has more than {MAX_EVENTS} markers, which is the limit.")
