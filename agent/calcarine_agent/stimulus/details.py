"""What was shown, as the study's details tell it to the service."""

from collections.abc import Iterable

from calcarine_agent.record.hardware import Screen
from calcarine_agent.record.visit import Details, key_of
from calcarine_agent.stimulus.messages import Display
from calcarine_agent.stimulus.plan import Condition, Kind, Plan
from calcarine_agent.stimulus.screens import Page, angle_deg, check_px, true_arcmin

_OURS = ("conditions", "kind", "type")
_OF_THE_SCREEN = ("distance", "field", "fov")
"""Parts of the service's names for what the screen itself now says."""


def with_stimulus(
    given: Details, plan: Plan, shown: Iterable[Condition], screen: Screen, used: list[Display]
) -> Details:
    """Only the conditions that were shown are listed, so that none is reported as missing.

    Of several fields the smallest is given, since that is the one that can weaken a response.
    """
    stimulus: Details = {}
    for name, value in given.items():
        if key_of(name) == "stimulus" and isinstance(value, dict):
            stimulus = _without_ours(value)
    stimulus |= {
        "kind": plan.reported_as,
        "distance_cm": screen.distance_cm,
        "field_deg": min((_field_deg(screen, display) for display in used), key=min),
    }
    conditions = [_condition(condition) for condition in dict.fromkeys(shown)]
    rest = {
        name: value for name, value in _without_ours(given).items() if key_of(name) != "stimulus"
    }
    return rest | {"stimulus": stimulus, "conditions": conditions}


def _field_deg(screen: Screen, display: Display) -> list[float]:
    pixel_cm = screen.width_cm / display.screen_px
    sides_px = (display.width_px, display.height_px)
    return [round(angle_deg(side_px * pixel_cm, screen), 1) for side_px in sides_px]


def _without_ours(fields: Details) -> Details:
    return {
        name: value
        for name, value in fields.items()
        if key_of(name) not in _OURS and not any(part in key_of(name) for part in _OF_THE_SCREEN)
    }


def _condition(condition: Condition) -> Details:
    fields = {
        "marker": condition.marker,
        "eye": str(condition.eye),
        "check_arcmin": condition.check_arcmin,
        "colour": condition.colour,
    }
    return {name: value for name, value in fields.items() if value}


def screen_notes(
    plan: Plan, shown: Iterable[Condition], screen: Screen, used: list[Display], pages: list[Page]
) -> list[str]:
    """The screen, the checks as whole pixels made them, and the frames that were dropped."""
    display = used[-1]
    notes = [
        f"The screen is {screen.width_cm:g} cm and {display.screen_px} pixels wide, "
        f"at {display.refresh_hz:.0f} frames a second."
    ]
    for arcmin in dict.fromkeys(filter(None, (condition.check_arcmin for condition in shown))):
        pixels = check_px(arcmin, screen, display)
        true = true_arcmin(pixels, screen, display)
        notes.append(f"The {arcmin:g}′ checks are {pixels} pixels, or {true:.1f}′.")
    if len(used) > 1:
        fields = dict.fromkeys("{}° by {}°".format(*_field_deg(screen, each)) for each in used)
        widths = dict.fromkeys(str(each.screen_px) for each in used)
        notes.append(
            f"The picture's size changed during the visit: its field was {' and '.join(fields)}, "
            f"on a screen {' and '.join(widths)} pixels wide."
        )
    if plan.kind is Kind.FLASH:
        notes.append("A flash is one white frame of this screen.")
    dropped, frames = sum(page.dropped for page in pages), sum(page.frames for page in pages)
    return [*notes, f"{dropped} of {frames} frames were dropped."]
