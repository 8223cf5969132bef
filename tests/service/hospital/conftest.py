import pytest

from calcarine_service.settings import ServiceSettings
from tests.support import dcmtk
from tests.support.service import free_port


@pytest.fixture
def settings(tmp_path):
    worklist = {"worklist_host": "127.0.0.1", "worklist_port": free_port()}
    own = {"worklist_ae_title": dcmtk.TITLE, "worklist_modality": "EEG"}
    return ServiceSettings(data=tmp_path / "data", **worklist, **own)


@pytest.fixture
def worklist(tmp_path, settings, request):
    options = getattr(request, "param", ["--keep-char-set"])
    with dcmtk.worklist(tmp_path / "orders", settings.worklist_port, *options) as running:
        running.schedule(1)
        running.schedule(2)
        yield running
