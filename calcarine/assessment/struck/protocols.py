"""Photic driving and the blink reflex, without what their struck findings said."""

from calcarine.results.document import Results
from calcarine.results.photic import Photic
from calcarine.results.reflex import Reflex


def without_struck_sides(results: Results) -> Results:
    """No side is called weaker in its driving. The ratio of the two stays."""
    photic = results.photic
    if not isinstance(photic, Photic):
        return results
    told = " ".join(f.message for f in results.struck_findings if f.code == "photic_asymmetry")
    responses = []
    for response in photic.responses:
        sides = response.sides
        if sides and f"on the {sides.weaker} " in told:
            sides = sides.model_copy(update={"weaker": None})
        responses.append(response.model_copy(update={"sides": sides}))
    return results.model_copy(update={"photic": photic.model_copy(update={"responses": responses})})


def without_struck_blinks(results: Results) -> Results:
    """The count of blinks that infrared confirms is all that its finding says."""
    reflex = results.reflex
    if not isinstance(reflex, Reflex) or not results.has_struck("blinks_unconfirmed"):
        return results
    return results.model_copy(update={"reflex": reflex.model_copy(update={"confirmation": None})})
