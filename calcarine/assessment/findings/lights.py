"""Findings about photic driving and colour responses."""

from collections.abc import Iterator

from calcarine.fileio.text import listed, sentence
from calcarine.results.colour import Colour
from calcarine.results.document import Finding, Results, Severity
from calcarine.results.photic import Photic
from calcarine.settings import Settings


def photic_findings(results: Results, photic: Photic, settings: Settings) -> Iterator[Finding]:
    """A rate that could not be tested is a warning only where driving is the study's purpose."""
    yield from _untested(
        "photic_untested", photic, "note" if results.flashes_besides else "warning"
    )
    yield from _asymmetry(photic, settings.bands.asymmetry_ratio)


def colour_findings(results: Results, colour: Colour, settings: Settings) -> Iterator[Finding]:
    return _untested("colour_untested", colour, "warning")


def _untested(code: str, section: Photic | Colour, severity: Severity) -> Iterator[Finding]:
    by_reason: dict[str, list[str]] = {}
    for response in section.responses:
        if response.reason:
            by_reason.setdefault(response.reason, []).append(response.name)
    for reason, names in by_reason.items():
        message = sentence(f"Not measured for {listed(names)}: {reason}")
        yield Finding(code=code, severity=severity, message=message)


def _asymmetry(photic: Photic, ratio: float) -> Iterator[Finding]:
    for side in ("left", "right"):
        weak = [r for r in photic.responses if r.sides and r.sides.weaker == side]
        if weak:
            rates = listed(f"{response.frequency_hz:g}" for response in weak)
            yield Finding(
                code="photic_asymmetry",
                severity="warning" if len(weak) > 1 else "note",
                message=f"Driving is over {ratio:g} times smaller on the {side} at {rates} Hz.",
                advice="Check that the two electrodes are sound and evenly placed; review the EEG.",
            )
