"""A lab's settings. Each default is ours unless its comment names a source."""

import tomllib
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, DirectoryPath, Field, FilePath

from calcarine.details.form import Form
from calcarine.errors import InputError
from calcarine.fileio.code_page import code_page_named, use_code_page
from calcarine.fileio.decoding import decode
from calcarine.fileio.zones import zone_named, zone_of

_LONGEST_HL7_NAME = 20
"""That of a namespace id in version 2.5.1."""


class InputSettings(Form):
    code_page: Annotated[str, BeforeValidator(code_page_named)] | None = None
    """Such as `gbk` or `cp1251`: that of recordings, details and tables that are not Unicode."""


_Words = Annotated[
    tuple[Annotated[str, Field(pattern=r"\w", max_length=60)], ...],
    BeforeValidator(lambda words: [words] if isinstance(words, str) else words),
    Field(max_length=50),
]


class PhaseSettings(Form):
    """The lab's own words in its notes, beside the usual ones."""

    calibration: _Words = ()
    """The lab's own words for a calibration, such as `["test wave"]`."""
    eyes_closed: _Words = ()
    """For closed eyes."""
    eyes_open: _Words = ()
    """For open eyes."""
    hyperventilation: _Words = ()
    """For hyperventilation."""
    after_hyperventilation: _Words = ()
    """For the time after it."""
    photic: _Words = ()
    """For photic stimulation."""
    drowsy: _Words = ()
    """For drowsiness."""
    sleep: _Words = ()
    """For sleep."""
    awake: _Words = ()
    """For the end of drowsiness or sleep."""
    begin: _Words = ()
    """For the start of a phase that the same note names."""
    end: _Words = ()
    """For its end."""


class BlinkSettings(Form):
    least_uv: float = Field(20.0, gt=0)
    """The smallest wave that is taken for a blink, measured below 10 Hz; our default."""
    double_within_s: float = Field(0.7, gt=0)
    """Two blinks whose peaks are this close are a double blink."""
    long_closure_s: float = Field(0.5, gt=0)
    """A blink lasts 0.1 to 0.5 s (Medithe 2017); one that is wider at half height is a closure."""


class ArtifactSettings(Form):
    muscle_uv: float = Field(7.0, gt=0)
    """The least RMS above 30 Hz that counts as muscle."""
    pop_uv: float = Field(60.0, gt=0)
    movement_uv: float = Field(300.0, gt=0)
    """The least peak-to-peak amplitude of a movement; it must also be slower than delta waves."""
    bipolar_movement_uv: float = Field(100.0, gt=0)
    """The same in a pair of the bipolar montage, where the EEG itself is smaller."""
    mains_uv: float = Field(20.0, gt=0)
    """The amplitude from which mains is listed as an artifact."""
    ocular_correction: Literal["none", "regression", "ica", "wavelet"] = "none"
    """By default blinks are left out of the band analysis; these correct them instead."""


class EpisodeSettings(Form):
    least_uv: float = Field(25.0, gt=0)
    """The smallest rhythm, discharge or sharp transient that is reported, in a bipolar pair."""
    over_background: float = Field(3.0, gt=1)
    """Above 3, a rise over a channel's background counts for less; the search was fitted at 3."""
    low_voltage_uv: float = Field(20.0, gt=0)
    """Peak to peak in the longitudinal bipolar montage; customary."""
    discontinuous_share: float = Field(0.1, gt=0, lt=1)
    """The share of the time suppressed from which the EEG is discontinuous; customary."""


class BandSettings(Form):
    adult_floor_hz: float = Field(8.0, gt=0)
    """The slowest posterior rhythm that passes without a finding from age 8; customary."""
    asymmetry_ratio: float = Field(2.0, gt=1)
    """The amplitude ratio between the sides from which the posterior rhythm is asymmetric."""
    asymmetry_hz: float = Field(1.0, gt=0)
    """The sides' rhythms may differ by this much (ACNS terminology, 2012)."""
    theta_ratio: float = Field(0.64, gt=0)
    """Posterior theta / (alpha + beta) above which an adult is slow; fitted on healthy adults."""


class VepSettings(Form):
    screening: Literal["guarded", "published"] = "guarded"
    """`published` is Reddy & Reddy (2017) to the letter; docs/methods.md says why it is not."""
    significance: float = Field(0.005, gt=0, le=0.05)
    """The p-value below which a response is present."""
    smallest_response_uv: float = Field(5.0, gt=0)
    """A response is absent only if one of this amplitude would have been found."""
    latest_peak_ms: float = Field(250.0, ge=200, le=400)
    lateral_ratio: float = Field(2.0, gt=1)
    """The amplitude ratio between O1 and O2 from which a response is asymmetric; customary."""
    least_sweeps: int = Field(50, ge=1)
    """Customary; fewer is listed as a departure from the standard test."""


class PhoticSettings(Form):
    significance: float = Field(0.01, gt=0, le=0.05)
    """The false-positive rate for each flash rate."""


class ReflexSettings(Form):
    latest_onset_ms: float = Field(300.0, ge=100, le=500)
    """After the puff; a later blink is no response to it."""
    startle_until_ms: float = Field(120.0, ge=50, le=250)
    """From the tone's onset; 100 to 150 is customary."""
    block_trials: int = Field(10, ge=2)
    """Customary."""
    least_share: float = Field(0.12, gt=0, lt=1)
    """The smallest response, as a share of the sensor's usual blink."""
    light_leak_share: float = Field(0.2, gt=0)
    """Mains in the infrared, as a share of the usual blink, from which a warning is given."""


class ColourSettings(Form):
    ensemble: int = Field(32, ge=2, le=1000, multiple_of=2)
    """docs/validation.md shows how little a larger one changes."""
    significance: float = Field(0.05, gt=0, le=0.05)
    """The false-positive rate for the whole study."""
    most_uv: float = Field(100.0, gt=0)
    """An epoch that goes beyond this is dropped (Bjørge & Emaus 2017)."""


class ConfoundSettings(Form):
    high_power_d: float = Field(3.0, gt=0)
    """Medithe 2017."""
    tint_percent: float = Field(25.0, gt=0)
    poor_acuity_logmar: float = 0.3
    """6/12 or 20/40."""
    luminance_cd_m2: tuple[float, float] = (40.0, 60.0)
    """Customary; used where the atlas records no luminance."""
    luminance_tolerance: float = Field(0.2, gt=0, lt=1)
    """The share by which the screen may differ from the atlas's."""
    contrast_percent: float = 80.0
    """Customary; used where the atlas records no contrast."""
    contrast_tolerance_percent: float = Field(10.0, gt=0)
    pupil_mm: tuple[float, float] = (2.5, 7.0)
    pupil_difference_mm: float = Field(1.0, gt=0)
    dim_room_lux: float = 50.0
    bright_room_lux: float = 1000.0
    impedance_kohm: float = Field(5.0, gt=0)
    """Customary; the most for an electrode that a VEP is measured on."""
    impedance_difference_kohm: float = Field(3.0, gt=0)
    """The most by which a VEP's electrode may differ from its reference; our default."""
    near_limit_ms: float = Field(10.0, gt=0)
    """A confound of no published size could mask a delay behind a latency this near its limit."""


_Phrase = Annotated[str, Field(min_length=1, max_length=2000)]


class ReportSettings(Form):
    lab_name: str | None = Field(None, max_length=120)
    paper: Literal["A4", "Letter"] = "A4"
    logo: FilePath | None = None
    """A PNG or JPEG."""
    font: FilePath | None = None
    """A TrueType font for the scripts that DejaVu Sans lacks."""
    templates: DirectoryPath | None = None
    """A folder of the lab's own wording."""
    time_zone: Annotated[str, AfterValidator(zone_named)] | None = None
    """Such as `Europe/Oslo`: that of signatures and of the site. By default the machine's own."""
    phrases: tuple[_Phrase, ...] = Field((), max_length=100)
    """The lab's stock phrases, which the site offers for an impression."""

    @property
    def zone(self) -> tzinfo | None:
        return zone_of(self.time_zone)

    def files(self) -> list[Path]:
        """Everything outside the results that a report's look depends on."""
        wording = sorted(self.templates.glob("*.j2")) if self.templates else []
        return [*filter(None, (self.logo, self.font)), *wording]


class Hl7Settings(Form):
    sending_application: str | None = Field(None, max_length=_LONGEST_HL7_NAME)
    """MSH-3. By default `CALCARINE`."""
    sending_facility: str | None = Field(None, max_length=_LONGEST_HL7_NAME)
    """MSH-4."""
    receiving_application: str | None = Field(None, max_length=_LONGEST_HL7_NAME)
    """MSH-5."""
    receiving_facility: str | None = Field(None, max_length=_LONGEST_HL7_NAME)
    """MSH-6."""
    assigning_authority: str | None = Field(None, max_length=_LONGEST_HL7_NAME)
    """Who gives the patients' ids, in PID-3."""


class Settings(Form):
    input: InputSettings = Field(default_factory=InputSettings)
    phases: PhaseSettings = Field(default_factory=PhaseSettings)
    blinks: BlinkSettings = Field(default_factory=BlinkSettings)
    artifacts: ArtifactSettings = Field(default_factory=ArtifactSettings)
    episodes: EpisodeSettings = Field(default_factory=EpisodeSettings)
    bands: BandSettings = Field(default_factory=BandSettings)
    vep: VepSettings = Field(default_factory=VepSettings)
    photic: PhoticSettings = Field(default_factory=PhoticSettings)
    reflex: ReflexSettings = Field(default_factory=ReflexSettings)
    colour: ColourSettings = Field(default_factory=ColourSettings)
    confounds: ConfoundSettings = Field(default_factory=ConfoundSettings)
    report: ReportSettings = Field(default_factory=ReportSettings)
    hl7: Hl7Settings = Field(default_factory=Hl7Settings)


def read_tables(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from None


def read_settings(path: Path | None) -> Settings:
    """The settings in a TOML file, or the defaults. Paths in it count from its folder."""
    if path is None:
        return Settings()
    # The service keeps its own table in the same file.
    tables = {name: table for name, table in read_tables(path).items() if name != "service"}
    report = tables.get("report")
    for name in ("logo", "font", "templates"):
        if isinstance(report, dict) and isinstance(report.get(name), str):
            report[name] = (path.parent / report[name]).absolute()
    return Settings.parse(tables, path.name)


def in_use(settings: Settings) -> Settings:
    """Have this process, and those that it starts, read files as `settings` say."""
    use_code_page(settings.input.code_page)
    return settings
