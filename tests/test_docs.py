import re
import shlex
from pathlib import Path

import pytest
import typer

from calcarine_agent import cli as agent_cli
from calcarine_service import cli
from calcarine_service.settings import ServiceSettings

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
SOURCE_FOLDERS = ("agent", "benchmarks", "calcarine", "deploy", "service", "templates", "workers")
PROGRAMS = {"calcarine": cli.app, "calcarine-agent": agent_cli.app}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the repository."""
    for address in re.findall(r"\]\((?!https?:)(.*?)\)", prose(page)):
        file, _, anchor = address.partition("#")
        yield (page.parent / (file or page.name)).resolve(), anchor


def commands(page):
    """The words of each command that the page gives, in a block or in a sentence."""
    blocks = "".join(re.findall(r"(?s)```sh\n(.*?)```", page.read_text(encoding="utf-8")))
    for line in [*blocks.replace("\\\n", "").splitlines(), *re.findall(r"`([^`]+)`", prose(page))]:
        if line.startswith(tuple(f"{program} " for program in PROGRAMS)):
            yield shlex.split(line, comments=True)


@each_page
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.is_file()
        assert not anchor or anchor in anchors(target), (target.name, anchor)


def test_every_page_is_within_two_links_of_the_readme():
    first = {target for target, _ in links(README) if target.suffix == ".md"}
    second = {target for page in first for target, _ in links(page)}
    assert {page.resolve() for page in PAGES[1:]} - first - second == set()


def test_every_page_that_the_source_names_exists():
    named = {
        name.decode()
        for folder in SOURCE_FOLDERS
        for file in (ROOT / folder).rglob("*")
        if file.is_file() and file.suffix != ".pyc"
        for name in re.findall(rb"\bdocs/[\w/-]+\.md", file.read_bytes())
    }
    assert "docs/settings.md" in named
    assert {name for name in named if not (ROOT / name).is_file()} == set()


def test_every_command_and_flag_in_the_manual_exists():
    programs = {name: typer.main.get_command(app) for name, app in PROGRAMS.items()}
    given = [words for page in PAGES for words in commands(page)]
    assert ["calcarine", "serve"] in given
    for words in given:
        command, rest = programs[words[0]], words[1:]
        while rest and hasattr(command, "commands"):
            assert rest[0] in command.commands, words
            command, rest = command.commands[rest[0]], rest[1:]
        flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
        assert {word for word in rest if word.startswith("--")} <= flags, words


def test_every_setting_of_the_service_is_documented():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/settings.md").read_text(encoding="utf-8")))
    assert ServiceSettings.model_fields.keys() - named == {"settings"}
