"""The files that a study's results can be saved as."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from calcarine.errors import InputError
from calcarine.fileio.files import write_whole
from calcarine.fileio.text import suggestion
from calcarine.results.document import Results
from calcarine.settings import Settings
from calcarine.study.visit import Study


@dataclass(frozen=True)
class Output:
    suffix: str
    write: Callable[[Path, Study, Results, Settings], None]


def prepare(formats: tuple[str, ...], settings: Settings) -> None:
    """Load what writing will need, once for all the processes that are then forked."""
    Results.model_rebuild()
    if {"pdf", "dicom", "hl7"} & set(formats):
        from calcarine.outputs.pdf.report import prepare_pdf

        prepare_pdf(settings)


def _rendered(results: Results, settings: Settings) -> bytes:
    from calcarine.outputs.pdf import report

    return report.render_pdf(results, settings)


def _pdf(path: Path, study: Study, results: Results, settings: Settings) -> None:
    write_whole(path, _rendered(results, settings))


def _json(path: Path, study: Study, results: Results, settings: Settings) -> None:
    write_whole(path, results.to_json().encode())


def _dicom(path: Path, study: Study, results: Results, settings: Settings) -> None:
    from calcarine.outputs.dicom import render_dicom

    write_whole(path, render_dicom(results, _rendered(results, settings)))


def _hl7(path: Path, study: Study, results: Results, settings: Settings) -> None:
    from calcarine.outputs.hl7.message import render_hl7

    write_whole(path, render_hl7(results, _rendered(results, settings), settings).content)


def _edf(path: Path, study: Study, results: Results, settings: Settings) -> None:
    # Most runs write no EDF+, and need not load pyedflib.
    from calcarine.outputs.edf import write_annotated_edf

    write_annotated_edf(path, study, results)


OUTPUTS = {
    "pdf": Output(".pdf", _pdf),
    "json": Output(".json", _json),
    "dicom": Output(".dcm", _dicom),
    "hl7": Output(".hl7", _hl7),
    "edf": Output(".annotated.edf", _edf),
}


def parse_formats(typed: str) -> tuple[str, ...]:
    names = [name for part in typed.split(",") if (name := part.strip().lower())]
    for name in names or [""]:
        if name not in OUTPUTS:
            raise InputError(f"'{name}' is not a format. {suggestion(name, OUTPUTS)}")
    return tuple(name for name in OUTPUTS if name in names)
