import pytest
from command import PLANT
from mps_texts import MYFIRSTLP


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current folder, which holds plant.nl and first.mps."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.nl").write_text(PLANT)
    (tmp_path / "first.mps").write_text(MYFIRSTLP)
    return tmp_path
