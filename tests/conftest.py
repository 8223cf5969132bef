import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public recordings, which may not be copied into the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CALCARINE_PUBLIC_DATA", default))
    if not folder.is_dir():
        pytest.skip("public recordings not found: set CALCARINE_PUBLIC_DATA")
    return folder
