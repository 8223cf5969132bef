import zipfile

import pandas as pd
import pytest

from tests.service.clinic import details_of
from tests.support.browser import become, look, press, reported
from tests.support.service import write_edf


def exported(page, button):
    with page.expect_download() as download:
        press(page, button)
    with zipfile.ZipFile(download.value.path()) as archive, archive.open("summary.csv") as file:
        return pd.read_csv(file)


@pytest.mark.long
def test_the_search_that_is_shown_is_exported_with_or_without_names(site, tmp_path):
    served, page = site
    for number in (1, 2):
        recording = write_edf(tmp_path / f"v{number}.edf", number)
        reported(served, recording, (f"v{number}.study.json", details_of(number).decode()))
    become(page, served.user("qa"))
    page.goto("/worklist")
    page.get_by_label("Patient's name or id").fill("SAMPLE-2")
    press(page, "Search")
    page.get_by_label("Patient's name or id").fill("typed since")
    page.get_by_text("Export this search as tables").click()
    look(page, "worklist-export")
    assert list(exported(page, "Export with names").patient_id) == ["SAMPLE-2"]
    assert list(exported(page, "Export without names").patient_id.isna()) == [True]
