import re

import pytest

from docs.follow import DOCS, OUTBOX_PDF, follow
from tests.support.reading import pages_of


@pytest.mark.long
def test_the_walkthroughs_commands_and_clicks_lead_to_a_signed_report(tmp_path):
    follow(tmp_path, pictures=tmp_path)

    first = pages_of((tmp_path / "practice/first/one-eyed-delay.pdf").read_bytes())[0].lower()
    assert "not compared" in first
    assert "outside limits" not in first
    signed = pages_of((tmp_path / OUTBOX_PDF).read_bytes())[0].lower()
    for words in ("outside limits", "delayed p100 in the left eye", "signed by sample physician"):
        assert words in signed
    assert OUTBOX_PDF in re.findall(r"`(.+?)`", (DOCS / "walkthrough.md").read_text("utf-8"))
    taken = {path.name for path in tmp_path.glob("walkthrough/*.png")}
    assert taken == {path.name for path in DOCS.glob("walkthrough/*.png")}
