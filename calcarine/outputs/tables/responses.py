"""The tables of responses to stimuli. Conditions are counted from 0, as in the JSON."""

from collections.abc import Iterator

from calcarine.outputs.tables.columns import Holds, Row, Table, all_of, ends_of
from calcarine.results.colour import Colour
from calcarine.results.document import Results
from calcarine.results.photic import Photic
from calcarine.results.reflex import Reflex
from calcarine.results.vep import Response, Vep

_CONDITION = {"condition_number": Holds.COUNT, "condition_name": Holds.PRIVATE}
"""A name may be typed, or be that of a marker or a file."""


def doubt_codes(response: Response) -> list[str]:
    """Why its peak may be false, or the wrong one."""
    codes = [doubt.code for doubt in response.doubts]
    if response.polarity_reversed:
        codes.append("polarity")
    return list(dict.fromkeys(codes))


def _vep(results: Results) -> Iterator[Row]:
    if not isinstance(vep := results.vep, Vep):
        return
    for number, response in enumerate(vep.responses):
        doubts = doubt_codes(response)
        of_amplitude = [*doubts, *(doubt.code for doubt in response.amplitude_doubts)]
        row = response.model_dump(include={*VEP.columns} - {"doubts"})
        if response.is_exported:
            row |= dict.fromkeys(("sweeps_total", "sweeps_used"))  # They count 0 for "not known".
        yield {
            **row,
            "condition_number": number,
            "condition_name": response.name,
            "stimulus": vep.stimulus,
            "peak": vep.peak_name,
            "in_doubt": bool(doubts),
            "amplitude_in_doubt": bool(of_amplitude),
            "doubts": " ".join(dict.fromkeys(of_amplitude)),
            **ends_of(response.p100_interval_ms, "p100_{}_ms"),
            **ends_of(response.amplitude_interval_uv, "amplitude_{}_uv"),
            "latency_limit_ms": response.normal_range_ms[1] if response.normal_range_ms else None,
            "moved_by_physician": bool(response.moves),
            "reason": response.reason or response.verdict_reason,
        }


def _interocular(results: Results) -> Iterator[Row]:
    if not isinstance(vep := results.vep, Vep):
        return
    numbers = {response.name: number for number, response in enumerate(vep.responses)}
    for pair in vep.interocular:
        eyes = [vep.responses[numbers[name]] for name in (pair.right, pair.left)]
        in_doubt = any(map(doubt_codes, eyes))
        yield {
            **pair.model_dump(include={*INTEROCULAR.columns}),
            "right_condition_number": numbers[pair.right],
            "left_condition_number": numbers[pair.left],
            "in_doubt": in_doubt,
            "amplitude_in_doubt": in_doubt or any(eye.amplitude_doubts for eye in eyes),
            **ends_of(pair.latency_interval_ms, "latency_difference_{}_ms"),
            **ends_of(pair.ratio_interval, "amplitude_ratio_{}"),
        }


def _photic(results: Results) -> Iterator[Row]:
    responses = results.photic.responses if isinstance(results.photic, Photic) else []
    for number, response in enumerate(responses):
        yield {
            **response.model_dump(include={*PHOTIC.columns}),
            "condition_number": number,
            "condition_name": response.name,
            "electrode": response.channel,
            "analysed_s": response.analysed_s or None,
            "left_to_right": response.sides.left_to_right if response.sides else None,
        }


def _reflex(results: Results) -> Iterator[Row]:
    for trial in results.reflex.trials if isinstance(results.reflex, Reflex) else ():
        yield {
            **trial.model_dump(include={*REFLEX.columns}),
            "trial_number": trial.trial,
            "trial_outcome": trial.outcome,
            **{f"{kind}_ms": onset_ms for kind, onset_ms in trial.responses_ms.items()},
        }


def _colour(results: Results) -> Iterator[Row]:
    responses = results.colour.responses if isinstance(results.colour, Colour) else []
    for number, response in enumerate(responses):
        row = response.model_dump(include={"colour", "light", "reason"})
        row |= {"condition_number": number, "condition_name": response.name}
        if not response.powers:
            yield row
        for power in response.powers:
            yield {
                **row,
                **power.model_dump(include={*COLOUR.columns}),
                "electrode": power.channel,
                **ends_of(power.change_interval_db, "change_{}_db"),
            }


VEP = Table(
    {
        **_CONDITION,
        "eye": Holds.WORDS,
        "check_arcmin": Holds.NUMBER,
        "response": Holds.WORDS,
        "p100_ms": Holds.NUMBER,
        "in_doubt": Holds.FLAG,
        "amplitude_uv": Holds.NUMBER,
        "amplitude_in_doubt": Holds.FLAG,
        **all_of(Holds.WORDS, "doubts verdict latency_verdict amplitude_verdict time_zero"),
        **all_of(Holds.NUMBER, "p100_low_ms p100_high_ms amplitude_low_uv amplitude_high_uv"),
        **all_of(Holds.NUMBER, "n75_ms n135_ms absent_below_uv residual_noise_uv"),
        **all_of(Holds.NUMBER, "latency_limit_ms amplitude_limit_uv luminance_cd_m2"),
        **all_of(Holds.FLAG, "glasses_worn moved_by_physician"),
        **all_of(Holds.COUNT, "sweeps_used sweeps_total"),
        **all_of(Holds.WORDS, "stimulus peak"),
        "derivation": Holds.LABEL,
        "reason": Holds.PRIVATE,
    },
    _vep,
)
INTEROCULAR = Table(
    {
        **all_of(Holds.COUNT, "right_condition_number left_condition_number"),
        **all_of(Holds.NUMBER, "check_arcmin latency_difference_ms"),
        "in_doubt": Holds.FLAG,
        "amplitude_ratio": Holds.NUMBER,
        "amplitude_in_doubt": Holds.FLAG,
        **all_of(Holds.WORDS, "verdict latency_verdict ratio_verdict"),
        **all_of(Holds.NUMBER, "latency_difference_low_ms latency_difference_high_ms"),
        **all_of(Holds.NUMBER, "amplitude_ratio_low amplitude_ratio_high"),
    },
    _interocular,
)
PHOTIC = Table(
    {
        **_CONDITION,
        "frequency_hz": Holds.NUMBER,
        "driving": Holds.FLAG,
        **all_of(Holds.NUMBER, "snr p_value left_to_right analysed_s"),
        "length_assumed": Holds.FLAG,
        "electrode": Holds.LABEL,
        "reason": Holds.PRIVATE,
    },
    _photic,
)
REFLEX = Table(
    {
        **all_of(Holds.COUNT, "trial_number recording"),
        "stimulus_s": Holds.NUMBER,
        "stimulus": Holds.WORDS,
        "sensor": Holds.LABEL,
        "trial_outcome": Holds.WORDS,
        **all_of(Holds.NUMBER, "onset_ms peak_ms duration_ms snr"),
        "saturated": Holds.FLAG,
        **all_of(Holds.NUMBER, "startle_ms conditioned_ms unconditioned_ms"),
    },
    _reflex,
)
COLOUR = Table(
    {
        **_CONDITION,
        "colour": Holds.PRIVATE,
        "light": Holds.WORDS,
        "electrode": Holds.LABEL,
        **all_of(Holds.COUNT, "mode epochs"),
        **all_of(Holds.NUMBER, "frequency_hz lit_uv2 dark_uv2"),
        **all_of(Holds.NUMBER, "change_db change_low_db change_high_db"),
        "differs": Holds.FLAG,
        "reason": Holds.PRIVATE,
    },
    _colour,
)
