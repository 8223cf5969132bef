"""Logging. Studies are named by id, because file names often hold patients' names."""

import logging
import traceback
from typing import Any


class _DiscreetFormatter(logging.Formatter):
    """Shows where an exception arose but not its text, which may quote a name or a detail."""

    def formatException(self, ei: Any) -> str:
        _, error, frames = ei
        reason = f": {error.strerror}" if isinstance(error, OSError) else ""
        return f"{''.join(traceback.format_tb(frames))}{type(error).__name__}{reason}"


def log_to_stderr(level: int = logging.INFO) -> None:
    """Log the service's own events from `level` up, and other packages' warnings."""
    handler = logging.StreamHandler()
    handler.setFormatter(_DiscreetFormatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("calcarine_service", "calcarine_workers"):
        logging.getLogger(package).setLevel(level)
    # Their messages quote the request, or the patient.
    for package in ("python_multipart", "pynetdicom", "pydicom"):
        logging.getLogger(package).setLevel(logging.CRITICAL)
