"""The report's words, from Jinja2 templates. Templates give plain text, never markup."""

from functools import cache
from typing import Any

from jinja2 import PackageLoader, StrictUndefined
from jinja2.sandbox import SandboxedEnvironment

from calcarine.results.document import Results
from calcarine.text import duration, listed, sentence


@cache
def _environment() -> SandboxedEnvironment:
    environment = SandboxedEnvironment(
        loader=PackageLoader("calcarine_templates", "report"), undefined=StrictUndefined
    )
    environment.filters.update(duration=duration, listed=listed, sentence=sentence)
    return environment


class Wording:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._words = vars(_environment().get_template("words.j2").module)

    def __getitem__(self, name: str) -> Any:
        """A heading, label or table of labels from `words.j2`."""
        return self._words[name]

    def paragraphs(self, template: str, **extra: object) -> list[str]:
        """What a template says; a ¶ starts a paragraph."""
        rendered = _environment().get_template(f"{template}.j2").render(r=self._results, **extra)
        return [text for part in rendered.split("¶") if (text := " ".join(part.split()))]
