import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty current folder, and no options from the user's environment."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("loqo_options", raising=False)
    return tmp_path
