"""The glasses and lighting checks."""

from collections.abc import Callable

from calcarine.details.model import Details
from calcarine.results.document import Confound
from calcarine.settings import ConfoundSettings

Outcome = tuple[bool | None, str]


def _uncorrected(details: Details, settings: ConfoundSettings) -> Outcome:
    glasses = details.glasses
    if glasses.worn or glasses.prescribed is False:
        return False, "Glasses were worn, or none are prescribed."
    if glasses.worn is None or glasses.prescribed is None:
        return None, "The details lack glasses.prescribed or glasses.worn."
    return True, "Glasses are prescribed but were not worn."


def _high_power(details: Details, settings: ConfoundSettings) -> Outcome:
    glasses = details.glasses
    powers = [lens.power_d for lens in (glasses.right, glasses.left) if lens.power_d is not None]
    if glasses.worn is False:
        return False, "No glasses were worn."
    if not glasses.worn or not powers:
        return None, "The details lack glasses.worn or the lenses' sphere_d."
    strongest = max(powers, key=abs)
    return abs(strongest) > settings.high_power_d, f"Lenses of up to {strongest:+g} D were worn."


def _bright_room(details: Details, settings: ConfoundSettings) -> Outcome:
    if details.room_lux is None:
        return None, "The details lack room_lux."
    return details.room_lux > settings.bright_room_lux, f"The room had {details.room_lux:g} lux."


def _luminance(details: Details, settings: ConfoundSettings) -> Outcome:
    luminance, (low, high) = details.stimulus.luminance_cd_m2, settings.luminance_cd_m2
    if luminance is None:
        return None, "The details lack stimulus.luminance_cd_m2."
    return not low <= luminance <= high, f"The screen had {luminance:g} cd/m²."


_CHECKS: dict[str, Callable[[Details, ConfoundSettings], Outcome]] = {
    "uncorrected_refraction": _uncorrected,
    "high_power_lens": _high_power,
    "screen_luminance": _luminance,
    "bright_room": _bright_room,
}


def check_confounds(details: Details, settings: ConfoundSettings) -> list[Confound]:
    confounds = []
    for code, check in _CHECKS.items():
        flagged, seen = check(details, settings)
        status = "not_assessed" if flagged is None else "flagged" if flagged else "clear"
        confounds.append(Confound.model_validate({"code": code, "status": status, "seen": seen}))
    return confounds
