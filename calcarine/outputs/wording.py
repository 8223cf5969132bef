"""The report's words, from Jinja2 templates. Templates give plain text, never markup."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import tzinfo
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import (
    BaseLoader,
    ChoiceLoader,
    FileSystemLoader,
    PackageLoader,
    StrictUndefined,
    TemplateError,
)
from jinja2.sandbox import SandboxedEnvironment

import calcarine_templates
from calcarine.assessment.decided import as_decided
from calcarine.assessment.findings.episodes import phase_of
from calcarine.assessment.findings.phases import when
from calcarine.errors import InputError
from calcarine.fileio.text import clock, duration, listed, sentence, tidy
from calcarine.fileio.zones import moment
from calcarine.outputs.compiled import Compiled
from calcarine.results.document import Results
from calcarine.results.episodes import Episode
from calcarine.results.vep import Response

_OWN = PackageLoader("calcarine_templates", "report")
_COMPILED = Compiled(Path(calcarine_templates.__file__).with_name("report"))
_BREAK = "\x1e"


@cache
def _environment(folder: Path | None, zone: tzinfo | None) -> SandboxedEnvironment:
    loader: BaseLoader = (
        ChoiceLoader([FileSystemLoader(folder, "utf-8-sig"), _OWN]) if folder else _OWN
    )
    # A ¶ in a user's text is set aside, so that only the template's own start paragraphs.
    environment = SandboxedEnvironment(
        loader=loader,
        bytecode_cache=_COMPILED,
        undefined=StrictUndefined,
        finalize=lambda value: value.replace("¶", _BREAK) if isinstance(value, str) else value,
    )
    environment.filters.update(clock=clock, duration=duration, listed=listed, sentence=sentence)
    environment.filters["moment"] = partial(moment, zone=zone)
    return environment


def compile_usual(folder: Path | None, zone: tzinfo | None) -> None:
    """Those that nearly every report needs. A fault in one is told when it is used."""
    for name in ("words", "summary", "finding", "artifacts", "conditions", "methods"):
        with suppress(TemplateError, UnicodeError, OSError):
            _environment(folder, zone).get_template(f"{name}.j2")


@contextmanager
def _blamed_on(template: str) -> Iterator[None]:
    try:
        yield
    except (TemplateError, TypeError, UnicodeError) as error:
        raise InputError(f"The template {template} cannot be used: {error}.") from None


class Wording:
    """`folder` holds the lab's own templates. Its `words.j2` need set only what it changes.

    Every template is given the results as the physician has decided them.
    """

    def __init__(
        self, results: Results, folder: Path | None = None, zone: tzinfo | None = None
    ) -> None:
        self._results, self._environment = as_decided(results), _environment(folder, zone)
        with _blamed_on("words.j2"):
            own, labs = (
                vars(_environment(f, zone).get_template("words.j2").module) for f in (None, folder)
            )
        self._words = {
            name: value | labs.get(name, {}) if isinstance(value, dict) else labs.get(name, value)
            for name, value in own.items()
        }

    def __getitem__(self, name: str) -> Any:
        """A heading, label or table of labels from `words.j2`."""
        return self._words[name]

    def order_facts(self) -> dict[str, str]:
        """Nothing, if there is no order."""
        results = self._results
        facts = {
            "accession_number": results.accession_number,
            "referrer": results.details.get("referrer"),
        }
        return {self["labels"][n]: v or "" for n, v in facts.items()} if any(facts.values()) else {}

    def clinical_facts(self) -> dict[str, str]:
        """What a reader needs to know of the patient: each label, with its value or nothing."""
        details = self._results.details
        facts = {name: details.get(name, "") for name in ("indication", "medication")}
        if self._results.followed == "vep":
            facts["acuity"] = self["acuity"](details.get("acuity", {}))
            facts["correction"] = self["correction"](details.get("glasses", {}))
        elif not any(facts.values()):
            return {}
        return {self["labels"][name]: tidy(text) for name, text in facts.items()}

    def vep_caption(self, responses: list[Response]) -> str:
        parts = [
            "vep",
            *sorted(
                {
                    f"vep_{r.trace.replicates_are}"
                    for r in responses
                    if r.trace and r.trace.replicates
                }
            ),
        ]
        parts += ["vep_shaded"] * any(response.normal_range_ms for response in responses)
        parts += ["vep_rivals"] * any(response.rivals for response in responses)
        return " ".join(self["captions"][part] for part in parts)

    def during(self, episode: Episode) -> str:
        """Words to append to an episode's time, which name its phase."""
        return when(phase_of(self._results, episode))

    def paragraphs(self, template: str, **extra: object) -> list[str]:
        """What a template says; a ¶ starts a paragraph."""
        with _blamed_on(f"{template}.j2"):
            page = self._environment.get_template(f"{template}.j2")
            rendered = page.render(r=self._results, words=self._words, during=self.during, **extra)
        return [text for part in rendered.split("¶") if (text := tidy(part.replace(_BREAK, "¶")))]
