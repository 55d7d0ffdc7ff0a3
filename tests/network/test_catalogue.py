"""Finding a named network. Downloads are from a server on the loopback address."""

import hashlib
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest

import pumpsched
from pumpsched import InputError
from pumpsched.network import catalogue
from pumpsched.network.catalogue import FOLDER_VARIABLE, Entry
from pumpsched.run.config import resolve_config
from tests.small_network import BASE, NETWORKS
from tests.support import public_network

CHECKSUM = hashlib.sha256(BASE.read_bytes()).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "_cache_folder", lambda: tmp_path / "cache")
    monkeypatch.delenv(FOLDER_VARIABLE, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=NETWORKS)
    ) as http:
        Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}"
        http.shutdown()


def entry(url):
    return Entry("A test", "base.inp", url=url, sha256=CHECKSUM)


def test_a_download_is_cached_and_a_damaged_copy_replaced(server):
    path = entry(f"{server}/base.inp").fetch()
    assert entry(f"{server}/gone.inp").fetch() == path
    path.write_text("damaged")
    assert entry(f"{server}/base.inp").fetch().read_bytes() == BASE.read_bytes()


@pytest.mark.parametrize("name, cause", [("gone.inp", "HTTPError"), ("no_tariff.inp", "checksum")])
def test_a_failed_download_gives_the_url_and_the_folder(server, tmp_path, name, cause):
    with pytest.raises(InputError) as error:
        entry(f"{server}/{name}").fetch()
    for part in (f"{server}/{name}", cause, FOLDER_VARIABLE, str(tmp_path / "cache")):
        assert part in str(error.value)
    assert not list(tmp_path.glob("cache/*"))


def test_the_named_folder_comes_first(server, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(NETWORKS))
    assert entry(f"{server}/gone.inp").fetch() == BASE


@pytest.mark.parametrize("name", ["van-zyl", "anytown", "c-town"])
def test_the_pinned_checksums_are_those_of_the_public_files(name):
    pinned = catalogue.catalogue()[name]
    assert hashlib.sha256(public_network(pinned.file).read_bytes()).hexdigest() == pinned.sha256


def test_every_entry_has_a_valid_config():
    assert [resolve_config(name, {}).network for name in pumpsched.networks()] == list(
        catalogue.catalogue()
    )


def test_richmond_starts_nearly_full_and_says_what_it_may_be_used_for():
    evaluation = pumpsched.evaluate("richmond", audit={"step": "1h"})
    tanks = evaluation.tanks
    assert (tanks.start / tanks.max_level).tolist() == pytest.approx([0.95] * 6)
    assert "academic study" in evaluation.notes[0]
