"""A VEP's field, distance, fixation and impedances on the site, and whose they stay."""

import json

import pytest
from playwright.sync_api import expect

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.simulation.samples import write_sample
from calcarine_service.store.layers import for_every_visit, without_visit
from calcarine_service.store.rigs import save_defaults
from calcarine_service.web.site.details_form import OF_RIG, OF_VISIT, filled
from tests.support.browser import become, look, press

OF_A_VISIT = [
    {"fixation": "good"},
    {"stimulus": {"impedances": "<5"}},
    {"conditions": [{"fixation": "poor"}]},
]


@pytest.mark.parametrize("given", OF_A_VISIT)
def test_no_default_or_other_patient_gets_fixation_or_impedances(given):
    details = Details.model_validate(given | {"viewing_distance": "1 m"})
    with pytest.raises(InputError, match="belongs to one visit"):
        save_defaults(None, "vep-1", details, takes_inbox=False)
    for kept in (without_visit(details), for_every_visit(details)):
        assert kept.stimulus.distance_cm == 100
        assert not any([kept.fixation, kept.impedance_kohm, *(c.fixation for c in kept.conditions)])
    assert "of one visit; left out" in for_every_visit(details).cautions[0]


@pytest.mark.parametrize("impedances", [0, "≤5", "2-4", {"O1": 10, "Oz": ">20", "others": 2.05}])
def test_the_form_gives_back_what_it_was_filled_with(impedances):
    details = Details.model_validate({"impedances": impedances, "field_size": [15, 12.5]})
    boxes = filled(json.dumps(details.given()), OF_VISIT | OF_RIG).values
    typed = {path.split(".")[-1]: boxes[path] for path in ("impedance_kohm", "stimulus.field_deg")}
    assert Details.model_validate(typed) == details


@pytest.mark.long
def test_they_are_asked_for_shown_corrected_and_not_carried_over(site, tmp_path):
    served, page = site
    become(page, served.user("technician"))
    page.goto("/rigs")
    expect(page.get_by_label("Fixation")).to_have_count(0)
    page.get_by_label("Name of the rig").fill("vep-1")
    page.get_by_role("combobox", name="Stimulus").select_option("pattern_reversal")
    page.get_by_label("Field size").fill("15°×12°")
    page.get_by_label("Viewing distance").fill("1 m")
    press(page, "Save the defaults")
    expect(page.locator("summary").first).to_have_text("vep-1")

    page.goto("/upload")
    page.get_by_role("combobox", name="Rig").select_option("vep-1")
    expect(page.get_by_label("Field size")).to_have_value("15 x 12")
    page.get_by_label("Fixation").fill("<i>left</i> poor")
    page.get_by_label("Impedances").fill("Oz 8,5 kΩ; Fz 2")
    recording, other = (
        write_sample(name, tmp_path)[0] for name in ("one-eyed-delay", "normal-vep")
    )
    page.get_by_label("Choose files").set_input_files([recording, other])
    press(page, "Upload")
    expect(page.get_by_text("the form describes one patient")).to_be_visible()
    look(page, "vep-details-upload")
    page.get_by_label("Choose files").set_input_files(recording)
    press(page, "Upload")
    expect(page.locator("#taken")).to_contain_text("stored and queued")
    expect(page.get_by_label("Fixation")).to_be_empty()
    expect(page.get_by_label("Impedances")).to_be_empty()
    expect(page.get_by_label("Viewing distance")).to_have_value("100")

    page.get_by_role("link", name=recording.name).click()
    conditions = page.locator("#conditions")
    expect(conditions).to_contain_text("field 15° × 12°; viewing distance 100 cm")
    expect(conditions).to_contain_text("Fixation: <i>left</i> poor.")
    expect(page.get_by_text("Electrode impedance: it was 8.5 kΩ at Oz")).to_be_visible()
    page.get_by_text("Correct the details").click()
    expect(page.get_by_label("Impedances")).to_have_value("Oz 8.5, Fz 2")
    look(page, "vep-details-study")
    page.get_by_label("Impedances").fill("4700 ohm")
    press(page, "Make a new version")
    expect(conditions).to_contain_text("Impedances: 4.7 kΩ.")
