"""Long names at a tablet's and a phone's width, crowded plots, and the keyboard alone."""

from itertools import combinations

import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from calcarine.outputs.labels import Box
from calcarine.simulation.samples import write_sample
from calcarine_service.accounts import users
from calcarine_service.store.tables import Delivery, DeliveryState, Study, now
from calcarine_service.web.site import plots
from calcarine_service.web.site.rendering import _environment
from tests.outputs.test_peak_labels import meet
from tests.service.controls import study_files, table
from tests.service.staff import Api
from tests.service.web.site.test_browser import PAGES
from tests.support.browser import become, look, tab_to

LONG = "SAMPLE" + "MW0" * 19
SPILLING = """(spared) => [...document.querySelectorAll("main *, header *")]
    .filter((e) => e.checkVisibility() && !e.closest("svg, input, select, textarea"))
    .filter((e) => !(spared && e.closest(spared)))
    .filter((e) => e.scrollWidth > e.clientWidth + 1 && e.clientWidth
        || e.getBoundingClientRect().right > innerWidth)
    .map((e) => `${e.tagName}.${e.className} ${e.scrollWidth}: ${e.innerText.slice(0, 30)}`)"""
BOXES = """(svg, selector) => [...svg.querySelectorAll(selector)].map((e) => {
    const box = e.getBoundingClientRect();
    return [e.textContent, [box.left, box.top, box.right, box.bottom]];
})"""


def fill_with_long_names(served, tmp_path):
    """Returns the pages that show them."""
    qa, admin = Api(served, "qa"), Api(served, "admin")
    with served.store.writing() as session:
        users.add_user(session, LONG.lower()[:40], LONG, "physician", LONG)
    admin("POST", "rigs", {"name": LONG})
    beat = {"waiting": 1, "refused": 0, "version": "0.1.0"}
    served.client.post("/api/v1/heartbeat", json=beat, headers=served.token("rig", LONG))
    person = {"id": LONG, "name": LONG, "birth_date": "1985-01-02", "sex": "F"}
    more = {"rig": LONG, "technician": LONG, "indication": LONG, "acuity": {"left": "6/60"}}

    def files(number, **patient):
        own = study_files(tmp_path, number, 130, patient=person | patient, **more)
        return [(LONG + name, content) for name, content in own]

    studies = [served.upload(*files(n)) for n in range(3)] + [served.upload((f"{LONG}.edf", b"no"))]
    for study in studies:
        served.ended(study)
    qa.edit(studies[0], "control")
    served.upload(*files(2, id=LONG[:-1], name=LONG[::-1]))
    own = {
        "files": (
            f"{LONG}.csv",
            table(20, late_ms=40, rig=LONG).replace(b"simulated-", LONG.encode()),
        )
    }
    atlas = qa("POST", f"atlases/from-table?name={LONG}", files=own)["id"]
    qa("POST", f"atlases/{atlas}/verification/table", files=own)
    qa("POST", f"atlases/{atlas}/activation")
    with served.store.writing() as session:
        failure = {"error": f"The mail server refused {LONG}@example.org.", "delivered_at": None}
        later = {"state": DeliveryState.WAITING, "due_at": now().replace(year=2999, day=1)}
        session.execute(update(Delivery).values(**failure, **later))
        session.execute(
            update(Study)
            .filter_by(id=studies[0])
            .values(
                verdict="outside_limits",
                retest=True,
                warnings=["uncorrected_refraction", "discontinuous"],
            )
        )
    shown = [f"studies/{study}" for study in studies[1:]] + [f"studies/{studies[0]}/patient"]
    return [*PAGES, "controls", f"atlases/{atlas}", *shown]


def eeg_pages(study):
    return [f"studies/{study}{part}" for part in ("", "/eeg", "/signals")]


def spilling_on_a_phone(page, name):
    """There a wide table may scroll in its own frame, but nothing else may."""
    before = page.viewport_size
    page.set_viewport_size({"width": 360, "height": 740})
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    found = page.evaluate(SPILLING, ".scroll, table")
    if not found:
        look(page, name)
    page.set_viewport_size(before)
    return {f"{page.url}, on a phone": found[-4:]} if found else {}


@pytest.mark.long
def test_no_page_spills_on_a_tablet_or_a_phone_with_long_names_ids_and_files(site, tmp_path):
    served, page = site
    paths, spilling = fill_with_long_names(served, tmp_path), {}
    page.set_viewport_size({"width": 768, "height": 1024})
    become(page, served.user("admin"))
    for number, path in enumerate(paths):
        assert page.goto(f"/{path}").ok
        page.evaluate("document.querySelectorAll('details').forEach((d) => (d.open = true))")
        spilling |= {path: found[:4]} if (found := page.evaluate(SPILLING)) else {}
        if not found or page.evaluate("document.documentElement.scrollWidth <= innerWidth"):
            look(page, f"long-{number}-{path.split('/')[0]}")
        spilling |= spilling_on_a_phone(page, f"phone-{number}")
    become(page, served.user("physician"))
    eeg = served.upload(*write_sample("spike-and-wave", tmp_path))
    served.ended(eeg)
    vep = paths[-4]
    for number, path in enumerate((vep, f"{vep}/traces", f"{vep}/signals", *eeg_pages(eeg))):
        assert page.goto(f"/{path}", wait_until="networkidle").ok
        page.evaluate("document.querySelectorAll('details').forEach((d) => (d.open = true))")
        spilling |= spilling_on_a_phone(page, f"phone-physician-{number}")
    assert spilling == {}


def crowded_plots():
    for ms, uv in ((-50, 10), (400, 10), (400, -10), (-50, -10), (100, 0)):
        plot = plots.Plot("Close rivals", "ms", "µV, positive up", (-50, 400), (-10, 10))
        for away, style, label in (
            (-3, "hollow below", "N75"),
            (2, "hollow", "N135"),
            (1, "hollow", "P3"),
        ):
            plot.dot(style, ms + away, uv, label)
        for away in (-8, 6, 12):
            plot.dot("rival", ms + away, uv + 1.5)
        plot.dot("solid", ms, uv, "P100? 188.8 ms")
        yield plot
    for visits in (5, 21):
        days = [f"2026-08-{day + 8:02}" for day in range(visits)]
        yield from plots.patient_plots(
            [
                plots.Peak(study_id=day, day=day, stimulus="Alike eyes", eye=eye, ms=100)
                for day in days
                for eye in ("right", "left", "both")
            ]
        )
    decades = {n: plots.number(10.0**n) for n in range(-4, 12)}
    yield plots.Plot("Many decades", "Hz", "µV²/Hz", (0, 45), (-4, 11), y_names=decades)


@pytest.mark.long
def test_no_label_of_a_crowded_plot_lies_on_another_or_on_a_marker_or_is_cut_off(site):
    _, page = site
    crowded, draw = (
        list(crowded_plots()),
        _environment(None).get_template("shared/macros.html").module.plot,
    )
    page.goto("/")
    html = f'<div class="plots">{"".join(draw(plot) for plot in crowded)}</div>'
    page.locator("main").evaluate("(main, html) => (main.innerHTML = html)", html)
    look(page, "crowded-plots")
    for plot, svg in zip(crowded, page.locator("svg").all(), strict=True):
        texts, markers = (
            [(text, Box(*box)) for text, box in svg.evaluate(BOXES, selector)]
            for selector in ("text", "circle, .rival")
        )
        assert {label for *_, label in plot.dots if label} <= {text for text, _ in texts}
        pairs = [*combinations(texts, 2), *((a, b) for a in texts for b in markers)]
        assert [(a[0], b[0]) for a, b in pairs if meet(a[1], b[1])] == []
        x, y, width, height = svg.bounding_box().values()
        whole = Box(x, y, x + width, y + height)
        assert all(whole.nearest(*c) == c for _, box in texts for c in (box[:2], box[2:]))


def press_keys(page, *keys):
    for key in keys:
        page.keyboard.press(key)


@pytest.mark.long
def test_a_review_by_keyboard_alone_never_loses_its_place(site, tmp_path):
    served, page = site
    study = served.upload(*study_files(tmp_path, 1, split=True))
    served.ended(study)
    become(page, served.user("physician"))
    tab_to(page, page.get_by_role("link", name="Sample 1"))
    page.keyboard.press("Enter")
    left = page.locator(".response").last
    tab_to(page, left.get_by_label("Why this is the peak"))
    page.keyboard.type("Half fields")
    press_keys(page, "Tab", "Enter")
    expect(left.get_by_role("heading")).to_be_focused()
    tab_to(page, left.get_by_text("Move a marker"))
    page.keyboard.press("Enter")
    tab_to(page, left.get_by_label("Reason"))
    page.keyboard.type("The centre\n")
    expect(left.get_by_text("Move a marker")).to_be_focused()
    tab_to(page, page.get_by_label("Impression"))
    page.keyboard.type("A sample.")
    press_keys(page, "Tab", "Enter")
    expect(page.get_by_role("cell", name="impression", exact=True)).to_be_visible()
    expect(page.get_by_role("button", name="Save as a draft")).to_be_focused()
    press_keys(page, "Tab", "Enter")
    expect(page.get_by_role("heading", name="Impression")).to_be_focused()
    expect(page.get_by_text("Signed by Sample physician")).to_be_visible()
