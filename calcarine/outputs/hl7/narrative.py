"""The lines that are words: how the report stands, the summary, warnings and impression."""

from collections.abc import Iterator

from calcarine.outputs.hl7.observation import Flag, Observation
from calcarine.outputs.wording import Wording
from calcarine.results.document import Results

_CLASS_FLAGS: dict[str, Flag] = {"normal": "N", "abnormal": "A", "technically_inadequate": ""}


def stamp_of(results: Results, words: Wording) -> str | None:
    simulated = (results.simulated, bool(results.atlas and results.atlas.simulated))
    stamp: str | None = words["frame"]["stamps"].get(simulated)
    return stamp


def standing(results: Results, words: Wording) -> Observation:
    frame, void = words["frame"], results.void
    signature = results.review and results.review.signature
    if void:
        lines = [words["void"]["title"].upper(), words["void"]["meaning"]]
        lines += [f"{words['void']['reason']}: {void.reason}", words["signed"](void.signature)]
    else:
        lines = [words["titles"][results.followed or "eeg"]]
        lines += [words["signed"](signature) if signature else frame["preliminary"]]
    if not results.patient.id:
        lines += [frame["no_id"], results.patient.name]
    text = "\n".join(filter(None, (stamp_of(results, words), *lines, frame["footer"])))
    return Observation("REPORT_STATUS", "Status of the report", text, flag="A" if void else "")


def narrative(results: Results, words: Wording) -> Iterator[Observation]:
    headings, review = words["headings"], results.review
    if review and (chosen := review.classification):
        name, text = words["labels"]["classification"], words["classes"][chosen]
        line = Observation("CLASSIFICATION", name, text, flag=_CLASS_FLAGS[chosen])
        yield line.noting(words["has_addenda"](len(review.addenda)) * bool(review.addenda))
    if review and review.impression:
        yield Observation("IMPRESSION", headings["impression"], review.impression)
    for addendum in review.addenda if review else []:
        text = f"{addendum.text}\n{words['signed'](addendum.signature)}"
        yield Observation("ADDENDUM", headings["addenda"], text)
    summary = filter(None, (stamp_of(results, words), *words.paragraphs("summary")))
    yield Observation("SUMMARY", headings["summary"], "\n".join(summary))
    if struck := results.struck_findings:
        yield Observation("STRUCK", words["labels"]["struck"], words["struck_count"](len(struck)))
    for finding in results.findings:
        # Its message describes the episode, and the summary says that it was dismissed.
        if finding.code != "episode_dismissed":
            text, level = "\n".join(words.paragraphs("finding", finding=finding)), finding.severity
            yield Observation(
                level.upper(), level.title(), text, flag="" if level == "note" else "A"
            )
