"""The fields of a study's details. Every one is optional."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field

from calcarine.details import values, viewing
from calcarine.details.fixation import fixation
from calcarine.details.form import Form
from calcarine.details.impedances import Impedances, impedances
from calcarine.details.person import Person
from calcarine.details.phases import MOST_PHASES, StatedPhase
from calcarine.details.vep_names import in_their_places
from calcarine.fileio.text import suggestion
from calcarine.recording import Kind
from calcarine.recording.electrodes import site_named

Parsed = BeforeValidator
Text = Annotated[str, Parsed(values.text), Field(max_length=300)]
YesNo = Annotated[bool, Parsed(values.yes_or_no)]
Day = Annotated[date, Parsed(values.day)]
Eye = Annotated[Literal["right", "left", "both"], Parsed(values.eye)]
Sex = Annotated[Literal["F", "M", "X"], Parsed(values.sex)]
Years = Annotated[float, Parsed(values.age_years)]
Percent = Annotated[float, Parsed(values.percent)]
Luminance = Annotated[float, Parsed(values.luminance)]
CheckSize = Annotated[float, Parsed(values.check_arcmin)]
Dioptres = Annotated[float, Parsed(values.dioptres)]
Acuity = Annotated[str, Parsed(values.acuity)]
Millimetres = Annotated[float, Parsed(values.number(0.5, 12, "mm"))]
Fixation = Annotated[str, Parsed(fixation), Field(max_length=300)]
StimulusKind = Annotated[
    Literal[
        "pattern_reversal", "pattern_onset", "flash", "photic", "colour", "air_puff", "conditioning"
    ],
    Parsed(
        values.choice(
            {
                "pattern_reversal": "reversal,prvep",
                "pattern_onset": "onset,pattern onset offset",
                "flash": "fvep",
                "photic": "photic stimulation,ips",
                "colour": "color",
                "air_puff": "puff",
                "conditioning": "",
            }
        )
    ),
]
OF_THE_ORDER = ("accession_number", "study_uid", "referrer", "indication")
OF_THE_SITTING = ("fixation", "impedance_kohm", "phases")
"""How one patient's test went, which says nothing of the next."""
OF_THE_PATIENT = ("medication", "notes", "glasses", "acuity", "pupil_mm")
"""What is said of one patient besides who they are and their order."""
FILED_BY = {"accession_number": "accession number", "study_uid": "study UID"}
OTHER_PATIENT = "Other details of this recording name"
_SIDES = {"right": "r,od,re,right eye", "left": "l,os,le,left eye"}


def _role(value: object) -> str:
    """An electrode, a pair such as Oz-Fz, or a kind of channel."""
    typed = values.text(value)
    name = {"EKG": "ECG", "TRIG": "TRIGGER", "MARKER": "TRIGGER"}.get(typed.upper(), typed.upper())
    if name in Kind.__members__:
        return name
    sites = [site_named(part) for part in re.split(r" ?[-–] ?", typed)]
    if len(sites) > 2 or None in sites:
        options = [*Kind, "Oz", "Fz", "Fp1", "Fp2", "O1", "O2", "Oz-Fz"]
        raise ValueError(
            f"'{typed}' is no electrode or kind of channel. {suggestion(typed, options)}"
        )
    return "-".join(filter(None, sites))


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Mapping) else value


def _codes(value: object) -> str | tuple[str, ...]:
    typed = value if isinstance(value, list | tuple) else [value]
    codes = tuple(dict.fromkeys(map(values.text, typed)))
    if not 0 < len(codes) <= 64 or not all(0 < len(code) <= 300 for code in codes):
        raise ValueError("give a marker of at most 300 characters, or a list of up to 64")
    return codes if len(codes) > 1 else codes[0]


def _filled(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): role for key, role in value.items() if not values.is_blank(role)}
    return value


def is_uid(text: str) -> bool:
    return bool(re.fullmatch(r"(?=.{3,64}$)[0-9]+(\.[0-9]+)+", text))


def _uid(value: object) -> str:
    if not is_uid(typed := values.text(value)):
        raise ValueError(f"'{typed}' should be up to 64 digits and dots")
    return typed


def _mains(value: object) -> float:
    frequency_hz = values.number(0, 1000, "hz")(value)
    if frequency_hz not in (50, 60):
        raise ValueError(f"'{value}' should be 50 or 60")
    return frequency_hz


class Patient(Form):
    synonyms: ClassVar = {
        "id": "mrn",
        "birth_date": "dob,date of birth,born,birthday",
        "age_years": "age",
        "sex": "gender",
    }
    id: Text | None = None
    name: Text | None = None
    birth_date: Day | None = None
    age_years: Years | None = None
    sex: Sex | None = None

    @classmethod
    def _is_left_blank(cls, field: str, value: object) -> bool:
        if field == "name":
            return values.is_blank_name(value)
        return values.is_blank(value)


class Lens(Form):
    synonyms: ClassVar = {"sphere_d": "sphere,sph", "cylinder_d": "cylinder,cyl"}
    sphere_d: Dioptres | None = None
    cylinder_d: Dioptres | None = None

    @property
    def power_d(self) -> float | None:
        """The spherical equivalent."""
        return None if self.sphere_d is None else self.sphere_d + (self.cylinder_d or 0) / 2


class Glasses(Form):
    synonyms: ClassVar = {**_SIDES, "tint_percent": "tint"}
    prescribed: YesNo | None = None
    worn: YesNo | None = None
    current: YesNo | None = None
    tint_percent: Percent | None = None
    right: Lens = Field(default_factory=Lens)
    left: Lens = Field(default_factory=Lens)


class Acuities(Form):
    synonyms: ClassVar = _SIDES
    right: Acuity | None = None
    left: Acuity | None = None


class Pupils(Form):
    synonyms: ClassVar = _SIDES
    right: Millimetres | None = None
    left: Millimetres | None = None


class Stimulus(Form):
    synonyms: ClassVar = {
        "kind": "type",
        "delay_ms": "delay",
        "luminance_cd_m2": "luminance",
        "contrast_percent": "contrast",
    }
    kind: StimulusKind | None = None
    delay_ms: Annotated[float, Parsed(values.number(-200, 500, "ms", "msec"))] | None = None
    luminance_cd_m2: Luminance | None = None
    contrast_percent: Percent | None = None
    display: Annotated[str, Parsed(lambda value: values.text(value).lower())] | None = None
    field_deg: Annotated[viewing.FieldSize, Parsed(viewing.field_deg)] | None = None
    """One size, the width and the height, or words such as `full field`."""
    distance_cm: Annotated[float, Parsed(viewing.distance_cm)] | None = None


class Condition(Form):
    """One set of stimuli, found by its marker, its recording, or both."""

    synonyms: ClassVar = {
        "check_arcmin": "check,check size,check size arcmin",
        "colour": "color",
        "recording": "file",
        "traces": "trace,columns,runs",
        "fixation": "fixation quality",
    }
    marker: Annotated[Text | tuple[Text, ...], Parsed(_codes)] | None = None
    traces: Annotated[tuple[Text, ...], Parsed(_as_list), Field(max_length=16)] = ()
    """Columns of a table of averages: the condition's runs."""
    recording: Text | None = None
    name: Text | None = None
    eye: Eye | None = None
    check_arcmin: CheckSize | None = None
    glasses_worn: YesNo | None = None
    fixation: Fixation | None = None
    luminance_cd_m2: Luminance | None = None
    frequency_hz: Annotated[float, Parsed(values.number(0.1, 200, "hz"))] | None = None
    colour: Text | None = None
    duration_s: Annotated[float, Parsed(values.number(0, 3600, "s", ms=1e-3))] | None = None

    @property
    def codes(self) -> tuple[str, ...]:
        """Several may mark one condition."""
        return (self.marker,) if isinstance(self.marker, str) else self.marker or ()

    @property
    def marker_text(self) -> str | None:
        return " + ".join(self.codes) or None


class Details(Form):
    synonyms: ClassVar = {
        "recordings": "recording,files,file",
        "recorded_on": "date,study date,test date,recording date",
        "sampling_rate_hz": "sampling rate,sample rate,sample rate hz,rate,rate hz",
        "unit": "units",
        "mains_hz": "mains",
        "room_lux": "lux",
        "pupil_mm": "pupil,pupils",
        "accession_number": "accession,accession no,order number",
        "study_uid": "study instance uid",
        "referrer": "referring physician,referring doctor,referred by",
        "indication": "reason,reason for referral,clinical question",
        "medication": "medications,drugs,meds",
        "notes": "note,comment,comments,remarks",
    }
    patient: Patient = Field(default_factory=Patient)
    recordings: Annotated[tuple[Text, ...], Parsed(_as_list), Field(max_length=64)] = ()
    recorded_on: Day | None = None
    accession_number: Text | None = None
    study_uid: Annotated[str, Parsed(_uid)] | None = None
    """The order's DICOM Study Instance UID."""
    referrer: Text | None = None
    indication: Text | None = None
    medication: Text | None = None
    rig: Text | None = None
    technician: Text | None = None
    channels: Annotated[dict[Text, Annotated[str, Parsed(_role)]], Parsed(_filled)] = Field(
        default_factory=dict
    )
    sampling_rate_hz: Annotated[float, Parsed(values.number(10, 1e5, "hz", khz=1e3))] | None = None
    unit: Annotated[str, Parsed(values.voltage)] | None = None
    negative_up: YesNo | None = None
    """Whether a table of averages holds the P100 as a negative number."""
    mains_hz: Annotated[float, Parsed(_mains)] | None = None
    eyes: (
        Annotated[
            Literal["open", "closed"],
            Parsed(values.choice({"open": "eo,opened,eyes open", "closed": "ec,shut,eyes closed"})),
        ]
        | None
    ) = None
    room_lux: Annotated[float, Parsed(values.number(0, 150_000, "lux", "lx"))] | None = None
    glasses: Glasses = Field(default_factory=Glasses)
    acuity: Acuities = Field(default_factory=Acuities)
    pupil_mm: Pupils = Field(default_factory=Pupils)
    fixation: Fixation | None = None
    """`good`, `fair`, `poor`, or other text."""
    impedance_kohm: Annotated[Impedances, Parsed(impedances)] | None = None
    stimulus: Stimulus = Field(default_factory=Stimulus)
    conditions: Annotated[tuple[Condition, ...], Parsed(_as_list), Field(max_length=64)] = ()
    phases: (
        Annotated[tuple[StatedPhase, ...], Parsed(_as_list), Field(max_length=MOST_PHASES)] | None
    ) = None
    notes: Annotated[str, Parsed(values.text), Field(max_length=2000)] | None = None
    simulated: YesNo | None = None
    cautions: tuple[str, ...] = ()
    """What was doubtful in reading these details; it becomes a note in the report."""

    @classmethod
    def _rearranged(cls, given: Mapping[Any, Any]) -> Mapping[Any, Any]:
        return in_their_places(given)

    def without_sitting(self) -> Self:
        """Without fixation, impedances and phases, for use with another patient."""
        conditions = tuple(c.model_copy(update={"fixation": None}) for c in self.conditions)
        return self.model_copy(update=dict.fromkeys(OF_THE_SITTING) | {"conditions": conditions})

    def over(self, defaults: "Details") -> Self:
        """These details, with what they leave out taken from `defaults`.

        If those are another patient's, nothing of that patient, their order or their sitting is
        taken, and a caution says so.
        """
        under, cautions = defaults.given(), [*defaults.cautions, *self.cautions]
        ours, theirs = Person.of(self.patient), Person.of(defaults.patient)
        if caution := _other_patient(ours, theirs):
            cautions.append(caution)
            left_out = ("patient", *OF_THE_ORDER, *OF_THE_PATIENT)
            rest = defaults.without_sitting().given()
            under = {name: value for name, value in rest.items() if name not in left_out}
            theirs = Person()
        numbers = {n.casefold() for n in (self.accession_number, defaults.accession_number) if n}
        if len(numbers) > 1:
            under.pop("study_uid", None)
        # A placeholder above gives way to a real id or name beneath.
        merged = _merged(_merged(under, self.given()), {"patient": ours.over(theirs).plain()})
        return self.model_validate(merged | {"cautions": list(dict.fromkeys(cautions))})

    def without(self, filed_by: Sequence[str], whose: str) -> Self:
        """The report will say what was left out, and why."""
        told = (f"The {FILED_BY[name]} was that {whose}, and is left out." for name in filed_by)
        cautions = (*self.cautions, *told)
        return self.model_copy(update=dict.fromkeys(filed_by) | {"cautions": cautions})


def _other_patient(ours: Person, theirs: Person) -> str | None:
    """A caution, if details of `theirs` cannot complete those of `ours`.

    Beside a shared id or name, another birth date corrects the first. It tells two patients apart
    only where both are named and nothing else ties them together.
    """
    differences = ours.differences(theirs)
    for field in ("id", "name"):
        if field in differences:
            other, own = getattr(theirs, field), getattr(ours, field)
            return f"{OTHER_PATIENT} {other}; the patient here is {own}."
    is_tied = Person(ours.id, ours.name).may_be(Person(theirs.id, theirs.name))
    if "birth_date" in differences and not is_tied:
        return f"{OTHER_PATIENT} {theirs}; the patient here is {ours}."
    return None


def _merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    nested = {
        key: _merged(under[key], value)
        for key, value in over.items()
        if isinstance(value, dict) and isinstance(under.get(key), dict)
    }
    return under | over | nested
