import importlib
import sys

import pytest


def cluster(**shape):
    from dask.distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(**shape, **options) as local, Client(local, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="package")
def client():
    """Two processes, of two threads each."""
    yield from cluster(n_workers=2, threads_per_worker=2)


@pytest.fixture
def threaded_client():
    yield from cluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp")


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Write a module of the user's, and import or reload it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    names = set()

    def load(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        if name in names:
            return importlib.reload(sys.modules[name])
        names.add(name)
        return importlib.import_module(name)

    yield load
    for name in names:
        del sys.modules[name]
