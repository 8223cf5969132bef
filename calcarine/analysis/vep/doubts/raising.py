"""Giving responses their doubts: when they are measured, and again when they are judged."""

import math

from calcarine.analysis.vep.doubts.catalogue import OF_THE_LIMITS, OF_THE_RECORDING, raised
from calcarine.analysis.vep.doubts.evidence import Evidence, Read
from calcarine.analysis.vep.doubts.limits import Limited, Range
from calcarine.results.vep import Doubt, Response

_SAME_PEAK_MS = 12.0
_FAILED = "no response can be given, because the test may have failed"


def with_doubts(reads: list[Read]) -> list[Response]:
    """The responses, each with the doubts that its recording raises."""
    doubts = [
        raised(OF_THE_RECORDING, Evidence(read, [other for other in reads if other is not read]))
        for read in reads
    ]
    responses = [_doubted(read.response, own) for read, own in zip(reads, doubts, strict=True)]
    return [r if r.doubts else _doubted(r, _of_the_rig(r, responses)) for r in responses]


def _doubted(response: Response, doubts: list[Doubt]) -> Response:
    """A test that may have failed cannot show that a response is absent."""
    fields: dict[str, object] = {"doubts": doubts}
    if doubts and response.response != "present":
        fields |= {"response": "inconclusive", "absent_below_uv": None, "more_sweeps_needed": None}
    if doubts and response.response == "absent":
        fields["reason"] = _FAILED
    return response.model_copy(update=fields)


def _of_the_rig(response: Response, responses: list[Response]) -> list[Doubt]:
    """The same leads serve every condition. An artifact that is plain in one may hide in the noise
    of another, and a peak at the same time there is doubted too."""
    codes = {kind.code for kind in OF_THE_RECORDING if kind.of_the_rig}
    return [
        doubt
        for other in responses
        if other.derivation == response.derivation
        and other.p100_ms
        and response.p100_ms
        and abs(other.p100_ms - response.p100_ms) < _SAME_PEAK_MS
        for doubt in other.doubts
        if doubt.code in codes
    ][:1]


def doubts_of(
    response: Response, peak: str, normal_ms: Range | None, beside_fellow_ms: Range | None
) -> list[Doubt]:
    """Those of the recording, and those that these limits raise."""
    of_limits = {kind.code for kind in OF_THE_LIMITS}
    doubts = [d for d in (*response.doubts, *response.amplitude_doubts) if d.code not in of_limits]
    if response.is_settled:
        return [doubt for doubt in doubts if doubt.lasting]
    if response.p100_ms is None:
        return doubts
    if response.polarity_reversed and not doubts:
        # Results of release 0.1.0 have only the flag.
        doubts = [kind.told({}) for kind in OF_THE_RECORDING if kind.code == "polarity"]
    limited = Limited(response, peak, response.p100_ms, normal_ms, beside_fellow_ms)
    return doubts + raised(OF_THE_LIMITS, limited)


def is_late_in_spite_of(doubts: list[Doubt], response: Response, normal_ms: Range | None) -> bool:
    """Whether the peak's whole interval is later than any of these doubts can account for."""
    if not (doubts and normal_ms and response.p100_interval_ms):
        return False
    most_ms = {kind.code: kind.most_delay_ms for kind in OF_THE_RECORDING}
    late_ms = response.p100_interval_ms[0] - normal_ms[1]
    return all(late_ms > most_ms.get(doubt.code, math.inf) for doubt in doubts)
