import pytest

from elaal.settings import load_settings


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        (tmp_path / "elaal.yaml").write_text(text, encoding)
        return load_settings(tmp_path / "elaal.yaml")

    return load_text
