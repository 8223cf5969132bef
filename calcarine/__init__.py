"""Calcarine's library: files in, results and a PDF out.

>>> results = analyse(load_study("visit.edf"))
>>> Path("visit.pdf").write_bytes(render_pdf(results))
"""

from importlib import import_module
from typing import TYPE_CHECKING

from calcarine.errors import InputError
from calcarine.version import __version__

if TYPE_CHECKING:
    from calcarine.assessment.atlas.model import read_atlas
    from calcarine.outputs.pdf.report import render_pdf
    from calcarine.pipeline import analyse
    from calcarine.results.document import Results
    from calcarine.settings import Settings, read_settings
    from calcarine.study.from_mne import study_from_mne
    from calcarine.study.visit import load_study

__all__ = [
    "InputError",
    "Results",
    "Settings",
    "__version__",
    "analyse",
    "load_study",
    "read_atlas",
    "read_settings",
    "render_pdf",
    "study_from_mne",
]

# Loaded on first use, so that `calcarine --help` does not wait for numpy and ReportLab.
_HOMES = {
    "Results": "calcarine.results.document",
    "Settings": "calcarine.settings",
    "analyse": "calcarine.pipeline",
    "load_study": "calcarine.study.visit",
    "read_atlas": "calcarine.assessment.atlas.model",
    "read_settings": "calcarine.settings",
    "render_pdf": "calcarine.outputs.pdf.report",
    "study_from_mne": "calcarine.study.from_mne",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'calcarine' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
