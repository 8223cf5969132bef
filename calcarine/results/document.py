"""The whole of a study's results."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

from pydantic import Field

from calcarine.results.atlas import AtlasUse
from calcarine.results.base import NotAssessed, OnlyInView, Record, Seconds
from calcarine.results.colour import Colour
from calcarine.results.confounds import Confound
from calcarine.results.correction import Correction
from calcarine.results.display import AddedPage
from calcarine.results.eeg import Artifacts, Bands, Blinks, Excerpt
from calcarine.results.episodes import Episode, Episodes, Voltage
from calcarine.results.heart import Heart
from calcarine.results.hospital import HospitalIdentity
from calcarine.results.last_visit import LastVisit
from calcarine.results.phases import Hyperventilation, Phase
from calcarine.results.photic import Photic
from calcarine.results.protocols import PROTOCOLS, ProtocolKey, protocol_of
from calcarine.results.reflex import Reflex
from calcarine.results.review import Review, Strike, Void
from calcarine.results.vep import Vep

if TYPE_CHECKING:
    from mne import Evoked
    from pandas import DataFrame

Severity = Literal["critical", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
"""The gravest first."""
_OLDER = "the results are from an earlier release"


class ChannelInfo(Record):
    label: str
    site: str | None
    reference: str | None
    kind: str
    rate_hz: float
    unit: str


class Gap(Record):
    start_s: Seconds
    length_s: Seconds


class Note(Record):
    """An annotation that is no stimulus's marker."""

    onset_s: Seconds
    duration_s: Seconds
    text: str
    clinical: bool
    """Whether its words may tell of a clinical event."""


class DicomSource(Record):
    """What a report must repeat to be filed with a recording that came as DICOM."""

    study_uid: str
    class_uid: str
    instance_uid: str
    accession_number: str
    patient_id: str
    patient_name: str
    birth_date: str = ""
    sex: str = ""
    of_study: dict[str, str] = Field(default_factory=dict)
    """The attributes that all objects of a DICOM study share, by keyword."""


class RecordingInfo(Record):
    file: str
    format: str
    started: datetime | None
    duration_s: float
    missing_s: Seconds
    channels: list[ChannelInfo]
    gaps: list[Gap]
    markers: dict[str, int]
    """How often each marker occurs; the 200 most frequent."""
    repairs: list[str]
    dicom: DicomSource | None = None
    notes: list[Note] = Field(default_factory=list)


class PatientInfo(Record):
    id: str | None
    name: str | None
    birth_date: date | None
    age_years: float | None
    sex: str | None


class OrderCheck(Record):
    """What the hospital's worklist said of the accession number that the study names."""

    accession_number: str
    outcome: Literal[
        "matched", "differs", "other_patient", "unconfirmed", "not_found", "unreachable"
    ]
    """With `differs` the id is the same. With `unconfirmed` the study names nobody, and the order
    may not be its own."""
    differs_in: list[str] = Field(default_factory=list)
    identity: HospitalIdentity | None = None
    """Only with `matched`."""

    @property
    def is_left_out(self) -> bool:
        """The report is not filed under it."""
        return self.outcome in ("other_patient", "unconfirmed")


class Moment(Record):
    """A time that a finding names."""

    recording: int
    at_s: Seconds
    text: str
    """As the message writes it."""


class Finding(Record):
    code: str
    severity: Severity
    message: str
    basis: str | None = None
    """For a confound: its effect, and the evidence for that."""
    advice: str | None = None
    moments: list[Moment] = Field(default_factory=list)
    struck: Strike | None = None
    """If set, the finding does not hold, and is kept only for the record."""


class Provenance(Record):
    version: str
    inputs: list[tuple[str, str]]
    """Each file's name and SHA-256."""
    settings: dict[str, Any]


class Results(Record):
    schema_version: Literal[1] = Field(1, alias="schema")
    simulated: bool
    patient: PatientInfo
    recorded_on: date | None
    details: dict[str, Any]
    order: OrderCheck | None = None
    amplitude_unit: Literal["uV", "arbitrary"]
    """Where it is arbitrary, every field named in µV is null."""
    recordings: list[RecordingInfo]
    phases: list[Phase] = Field(default_factory=list)
    hyperventilation: list[Hyperventilation] = Field(default_factory=list)
    heart: Heart | NotAssessed = Field(default_factory=lambda: NotAssessed(reason=_OLDER))
    blinks: Blinks | NotAssessed
    artifacts: Artifacts | NotAssessed
    episodes: Episodes | NotAssessed = Field(default_factory=lambda: NotAssessed(reason=_OLDER))
    voltage: Voltage | NotAssessed = Field(default_factory=lambda: NotAssessed(reason=_OLDER))
    correction: Correction | None = None
    bands: Bands | NotAssessed
    vep: Vep | NotAssessed
    reflex: Reflex | NotAssessed
    photic: Photic | NotAssessed
    colour: Colour | NotAssessed = Field(
        default_factory=lambda: NotAssessed(reason="the details name no such stimulus")
    )
    atlas: AtlasUse | None = None
    confounds: list[Confound] = Field(default_factory=list)
    findings: list[Finding] = Field(default_factory=list)
    struck_findings: OnlyInView[list[Finding]] = Field(default_factory=list)
    excerpts: list[Excerpt] = Field(default_factory=list)
    added_pages: list[AddedPage] = Field(default_factory=list)
    last_visit: LastVisit | None = None
    review: Review | None = None
    void: Void | None = None
    provenance: Provenance

    @property
    def hospital_identity(self) -> HospitalIdentity:
        """Empty unless the order matched: any other order may be another patient's."""
        if self.order and self.order.outcome == "matched" and self.order.identity:
            return self.order.identity
        return HospitalIdentity()

    @property
    def filed_id(self) -> str | None:
        """The patient's id as DICOM and HL7 give it. A receiver may tell `mrn2` from `MRN2`."""
        return self.hospital_identity.patient_id or self.patient.id

    @property
    def accession_number(self) -> str | None:
        """The details', or else that of this patient's DICOM recording."""
        if self.order and self.order.is_left_out:
            return None
        sources = (recording.dicom for recording in self.recordings if recording.dicom)
        own = (s.accession_number for s in sources if s.patient_id == (self.patient.id or ""))
        return self.details.get("accession_number") or next(filter(None, own), None)

    @property
    def started(self) -> datetime | None:
        """By the rig's clock, unless the details give another day."""
        first = min((r.started for r in self.recordings if r.started), default=None)
        return first if first and first.date() == self.recorded_on else None

    @property
    def followed(self) -> ProtocolKey | None:
        """The protocol that the details name, or that the markers showed."""
        kind = self.details.get("stimulus", {}).get("kind")
        return protocol_of(kind) if kind or isinstance(self.vep, Vep) else None

    @property
    def measured(self) -> ProtocolKey | None:
        """The protocol that was followed, if it gave results."""
        key = self.followed
        return key if key and not isinstance(getattr(self, key), NotAssessed) else None

    @property
    def listed_episodes(self) -> list[Episode]:
        """Empty where there was no search."""
        return self.episodes.events if isinstance(self.episodes, Episodes) else []

    @property
    def on_page_1(self) -> ProtocolKey | None:
        """The protocol that was followed, unless its flashes are one part of a routine EEG."""
        if self.followed == "photic" and (self.hyperventilation or self.listed_episodes):
            return None
        return self.measured or self.protocol

    @property
    def flashes_besides(self) -> Photic | None:
        """The driving of flashes that are marked in a study of another protocol, or of none."""
        if isinstance(self.photic, Photic) and self.followed != "photic":
            return self.photic
        return None

    @property
    def protocol(self) -> ProtocolKey | None:
        """The protocol that was followed, unless it is the VEP. Labs' own wording reads this."""
        return None if self.followed == "vep" else self.followed

    @property
    def needs_eeg(self) -> bool:
        channels = (channel for recording in self.recordings for channel in recording.channels)
        needed = self.followed is None or PROTOCOLS[self.followed].needs_eeg
        needed &= not all(recording.format == "averages" for recording in self.recordings)
        return needed or any(channel.kind == "EEG" for channel in channels)

    @property
    def wants_heart(self) -> bool:
        """Whether a reader would miss the heart's rate. A VEP has no ECG lead as a rule."""
        return self.followed in (None, "photic") and self.needs_eeg

    def has_struck(self, *codes: str) -> bool:
        """In a view: whether the physician struck a finding with one of these codes."""
        return any(finding.code in codes for finding in self.struck_findings)

    def to_json(self) -> str:
        return self.model_dump_json() + "\n"

    def to_frames(self) -> "dict[str, DataFrame]":
        """A batch's tables for this study, by name, such as "bands" and "vep". It needs pandas."""
        from calcarine.outputs.notebook.frames import frames_of

        return frames_of(self)

    def to_evokeds(self) -> "list[Evoked]":
        """Each VEP's average as MNE's Evoked, in volts. Empty for a study without any."""
        from calcarine.outputs.notebook.evokeds import evokeds_of

        return evokeds_of(self)

    def _repr_html_(self) -> str:
        from calcarine.outputs.notebook.cell import html_of

        return html_of(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        from calcarine.outputs.notebook.cell import text_of

        printer.text(text_of(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        return cls.model_validate_json(text)
