import pytest

from tests.harness.night.chat_services import anything, served


@pytest.fixture
def webhook(monkeypatch):
    """A listener that takes any JSON, and keeps it in `messages`."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with served(anything) as server:
        yield server
