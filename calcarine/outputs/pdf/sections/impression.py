"""The physician's part: the class, the impression, the signature and any addenda."""

from reportlab.platypus import Flowable, Spacer

from calcarine.outputs.pdf.palette import CRITICAL, INK, WARNING
from calcarine.outputs.pdf.sheet import BODY, SMALL, Sheet
from calcarine.results.review import Review, Signature

_DRAFT_ROOM = 62
_SIGNED_SIZE = 9.6
_CLASS_COLOURS = {"normal": INK, "abnormal": CRITICAL, "technically_inadequate": WARNING}


def signed(sheet: Sheet) -> list[Flowable]:
    """What a signed report starts with, whole. Nothing for a draft.

    The signature and the notice of addenda come first, so that no long text pushes them off page 1.
    """
    review = sheet.results.review
    if review is None or review.signature is None:
        return []
    flowables = [
        sheet.heading("impression"),
        *_classification(sheet, review, 12),
        _signature(sheet, review.signature),
    ]
    if review.addenda:
        notice = sheet.words["has_addenda"](len(review.addenda))
        flowables.append(sheet.text(notice, bold=True, colour=WARNING, after=2))
    flowables += _text(sheet, review.impression, _SIGNED_SIZE)
    if review.addenda:
        flowables.append(sheet.heading("addenda"))
    for addendum in review.addenda:
        flowables.append(_signature(sheet, addendum.signature))
        flowables += _text(sheet, addendum.text, _SIGNED_SIZE)
    return flowables


def draft(sheet: Sheet) -> tuple[list[Flowable], list[Flowable]]:
    """What goes at the foot of page 1, and what is too long for it. Nothing once it is signed."""
    review, labels = sheet.results.review or Review(), sheet.words["labels"]
    if review.signature:
        return [], []
    first = [sheet.heading("impression"), *_classification(sheet, review, BODY)]
    if not review.impression:
        return [*first, sheet.note(labels["no_impression"]), Spacer(1, 14)], []
    body = _text(sheet, review.impression, BODY)
    if sheet.height_of(body) <= _DRAFT_ROOM:
        return first + body, []
    start = [
        sheet.text(f"{review.impression[:330]}…", after=2),
        sheet.note(labels["impression_continues"]),
    ]
    return first + start, [sheet.heading("impression_in_full"), *body]


def _classification(sheet: Sheet, review: Review, size: float) -> list[Flowable]:
    if (chosen := review.classification) is None:
        return []
    return [sheet.text(sheet.words["classes"][chosen], size, True, _CLASS_COLOURS[chosen], 1)]


def _text(sheet: Sheet, text: str, size: float) -> list[Flowable]:
    return [sheet.text(line, size, after=2) for line in text.splitlines() if line.strip()]


def _signature(sheet: Sheet, signature: Signature) -> Flowable:
    return sheet.text(sheet.words["signed"](signature), SMALL, bold=True, after=3)
