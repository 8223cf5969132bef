"""A table of controls is an upload, and is not held to the limit on small requests."""

import pytest

from tests.service.controls import table


def with_long_remarks(content):
    titles, *rows = content.splitlines()
    long = b"\n".join([titles + b",remark", *(row + b"," + b"x" * 30_000 for row in rows)])
    assert len(long) > 1_000_000
    return {"files": ("controls.csv", long)}


@pytest.mark.long
def test_tables_of_over_a_megabyte_build_and_verify_an_atlas(clinic):
    atlas = clinic.qa("POST", "atlases/from-table?name=Lab", files=with_long_remarks(table(40)))
    path = f"atlases/{atlas['id']}/verification/table"
    assert clinic.qa("POST", path, files=with_long_remarks(table(30, 1)))["outcome"] == "verified"
