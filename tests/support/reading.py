import io
import json

from pypdf import PdfReader
from typer.testing import CliRunner

from calcarine import InputError
from calcarine_service.cli import app
from calcarine_service.errors import ServiceError


def pages_of(pdf):
    """The text of each page, with single spaces."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def run(*arguments):
    """Run the command line in this process: (exit code, what it printed)."""
    result = CliRunner().invoke(app, [str(a) for a in arguments])
    if isinstance(result.exception, InputError | ServiceError):
        return 1, result.output + str(result.exception)
    if result.exception and not isinstance(result.exception, SystemExit):
        raise result.exception
    return result.exit_code, result.output


def json_in(path):
    return json.loads(path.read_text(encoding="utf-8"))
