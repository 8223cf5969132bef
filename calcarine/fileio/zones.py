"""Moments as the lab's clocks show them. A zone of None is the machine's own."""

from datetime import UTC, date, datetime, time, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones


def zone_named(name: str) -> str:
    known = available_timezones()
    if not known:
        raise ValueError("this machine has no list of time zones. Install the package tzdata")
    if name not in known:
        spelt = {key.casefold(): z for z in sorted(known) for key in (z, z.rpartition("/")[2])}
        near = [spelt[key] for key in get_close_matches(name.casefold(), spelt, n=1, cutoff=0.8)]
        hint = f"Did you mean '{near[0]}'?" if near else "Give one such as 'Europe/Oslo'."
        raise ValueError(f"'{name}' is no IANA time zone. {hint}")
    return name


def zone_of(name: str | None) -> tzinfo | None:
    return ZoneInfo(name) if name else None


def moment(at: datetime, form: str = "%Y-%m-%d %H:%M", *, zone: tzinfo | None) -> str:
    """With the zone's abbreviation, or with its offset where it has none."""
    local = (at if at.tzinfo else at.replace(tzinfo=UTC)).astimezone(zone)
    name = local.tzname() or ""
    return f"{local:{form}} {'UTC' * name.startswith(('+', '-'))}{name}"


def start_of(day: date, zone: tzinfo | None) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)
