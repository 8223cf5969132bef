from types import SimpleNamespace

import pytest
import trustme

from tests.support.reading import run


@pytest.fixture(scope="module")
def hospital(tmp_path_factory):
    """A certificate authority that this machine does not know."""
    authority, pem = trustme.CA(), tmp_path_factory.mktemp("authority") / "root.pem"
    authority.cert_pem.write_to_path(pem)
    return SimpleNamespace(authority=authority, pem=pem)


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    """Run `calcarine doctor` with these settings: (exit code, what it printed)."""

    def examine(**settings):
        (tmp_path / "examined/store").mkdir(parents=True, exist_ok=True)
        with monkeypatch.context() as patch:
            for name, value in settings.items():
                patch.setenv(f"CALCARINE_{name.upper()}", str(value))
            return run("doctor", "--data", tmp_path / "examined")

    return examine
