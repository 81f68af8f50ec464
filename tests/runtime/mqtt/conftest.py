import hosted
import pytest
from brokers import Mosquitto

from cachefleet.scenario import protocols


@pytest.fixture
def broker():
    with Mosquitto() as broker:
        yield broker


@pytest.fixture
def unruly(monkeypatch):
    """The plugins of a run, loaded for this test alone."""
    monkeypatch.setattr(protocols, "_PROTOCOLS", list(protocols._PROTOCOLS))
    protocols.load_plugin("unruly_protocols")
    return ("unruly_protocols",)


@pytest.fixture(autouse=True)
def no_worker_is_left():
    yield
    assert not hosted.children()
