"""An asymmetry of the VEP across the occiput, and whether it changes sides with the eye."""

from collections.abc import Iterator

from calcarine.fileio.text import sentence
from calcarine.results.document import Finding
from calcarine.results.vep import Lateral, Response, Vep


def lateral_findings(vep: Vep) -> Iterator[Finding]:
    """One for each pair of eyes. A response can be largest over the hemisphere that does not make
    it, so the words name electrodes and never the side of a lesion."""
    yield from _faulty_sides(vep)
    told: set[str] = set()
    for response in vep.responses:
        if _weaker(response) and response.name not in told:
            fellow = next(filter(response.is_fellow_of, vep.responses), None)
            both = [response, fellow] if fellow and _weaker(fellow) else [response]
            told.update(r.name for r in both)
            seen = "; ".join(f"{r.name}, {sizes_of(r.lateral)}" for r in both if r.lateral)
            yield Finding(
                code="lateral_asymmetry",
                severity="warning",
                message=sentence(
                    f"The response is asymmetric, {_pattern(response, fellow)}: {seen}"
                ),
                advice="Check the two electrodes' places and contact; then test half fields.",
            )


def _faulty_sides(vep: Vep) -> Iterator[Finding]:
    names: dict[str, list[str]] = {}
    for response in vep.responses:
        if (sides := response.lateral) and sides.faulty:
            derivation = sides.left if sides.faulty == "left" else sides.right
            names.setdefault(derivation.partition("–")[0], []).append(response.name)
    for site, spoiled in names.items():
        yield Finding(
            code="vep_side_electrode",
            severity="warning",
            message=sentence(
                f"{'; '.join(spoiled)}: the sides are not compared. {site} has little of the "
                "response, but nor does it share its neighbours' EEG, as when it comes off"
            ),
            advice=f"Put {site} on again, and repeat the test. If it is the same then, the "
            "asymmetry is the patient's.",
        )


def _weaker(response: Response) -> str | None:
    return response.lateral.weaker if response.lateral else None


def _pattern(response: Response, fellow: Response | None) -> str:
    if fellow is None or fellow.lateral is None:
        return "and the other eye cannot be compared"
    if _weaker(fellow) is None:
        return "with one eye only"
    if _weaker(fellow) == _weaker(response):
        return "the same for both eyes (uncrossed)"
    return "and the weaker side crosses with the eye"


def sizes_of(sides: Lateral) -> str:
    """The two sides, as a finding tells them."""
    left, right = (name.partition("–")[0] for name in (sides.left, sides.right))
    if sides.left_uv is None or sides.right_uv is None:
        return f"weaker at {left if sides.weaker == 'left' else right}"
    sizes = f"{sides.left_uv:.1f} µV at {left} and {sides.right_uv:.1f} µV at {right}"
    return sizes.replace("-0.0", "0.0").replace("-", "−")
