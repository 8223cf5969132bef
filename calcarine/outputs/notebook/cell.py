"""How results show themselves in a notebook's cell."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from calcarine.assessment.decided import as_decided
from calcarine.outputs.tables import LONG_TABLES
from calcarine.outputs.wording import Wording
from calcarine.results.document import Results


@cache
def _template() -> Template:
    loader = PackageLoader("calcarine_templates", "notebook")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template("results.html")


def html_of(results: Results) -> str:
    """The report's summary and findings come before any table."""
    view, words = as_decided(results), Wording(results)
    return _template().render(
        r=view,
        words=words,
        summary=[] if results.void else words.paragraphs("summary"),
        **{name: list(LONG_TABLES[name].rows_of(view)) for name in ("vep", "episodes")},
    )


def text_of(results: Results) -> str:
    """For a console, and for the plain copy that a notebook keeps beside the HTML."""
    lines = ["Simulated."] * results.simulated
    if not results.void:
        lines += Wording(results).paragraphs("summary")
    lines += [f"{finding.severity}: {finding.message}" for finding in as_decided(results).findings]
    return "\n".join(lines)
