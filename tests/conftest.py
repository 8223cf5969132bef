import gc
from pathlib import Path

import pytest
from hypothesis import settings

from calcarine_service.runtime.process_settings import tune_process

# Few tests and long ones. Left to the end, they would keep one worker busy while the other idles.
SLOWEST = ("service/runtime", "service/web/site", "test_walkthrough.py", "agent", "released")

tune_process()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    folders = [Path(__file__).parent / name for name in SLOWEST]
    items.sort(key=lambda item: [not item.path.is_relative_to(folder) for folder in folders])
    gc.freeze()  # Else every collection of garbage walks all the modules and tests.


@pytest.fixture(scope="session")
def public_data():
    """The folder of public recordings, which may not be copied into the project."""
    from tests.support import public  # It loads numpy, which must wait for `tune_process`.

    if not public.FOLDER.is_dir():
        pytest.skip("public recordings not found: set CALCARINE_PUBLIC_DATA")
    return public.FOLDER
