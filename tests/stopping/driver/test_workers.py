import os
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import stopping
from simulators import Exponential, Queue
from stopping import Replications, Stratified, Stream
from tests.studies import series

QUEUE = Queue(Exponential(rate=8), Exponential(mean=1), 10)
RUNS = {
    "queue": (QUEUE, {"metrics": ["wait", "quantile(wait, 0.9)"], "rtol": 0.025}),
    "long queue": (QUEUE, {"metrics": "blocked", "rtol": 0.005, "controls": False}),
    "lambda": (Replications(lambda rng: rng.exponential()), {"rtol": 0.2}),
    "strata": (Stratified(lambda rng, k: rng.normal(3, 1 + k), [0.5, 0.5]), {"rtol": 0.1}),
}


def dying(marker, fatal=True):
    """Kills the first process that draws a large value, and no other."""

    def model(rng):
        value = rng.exponential()
        if fatal and value > 3 and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return value

    return Replications(model)


@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("name", RUNS)
def test_one_seed_gives_one_result_anywhere(name, client):
    source, options = RUNS[name]
    alone = stopping.run(source, rng=1, **options)
    assert stopping.run(source, rng=1, workers=2, **options) == alone
    assert stopping.run(source, rng=1, executor=client.get_executor(), **options) == alone


@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("where", ["local", "dask"])
def test_the_chunk_of_a_killed_worker_is_redone(where, client, tmp_path):
    options = {"workers": 2} if where == "local" else {"executor": client.get_executor()}
    result = stopping.run(dying(tmp_path / "died"), rtol=0.15, rng=1, **options)
    assert (tmp_path / "died").exists()
    assert result == stopping.run(dying(tmp_path, fatal=False), rtol=0.15, rng=1)


def test_a_broken_executor_leaves_the_partial_result(tmp_path):
    pool = ProcessPoolExecutor(1, get_context("spawn"))
    with pool, pytest.raises(BrokenExecutor) as caught:
        stopping.run(dying(tmp_path / "died"), rng=1, executor=pool)
    assert caught.value.result.reason == "interrupted"


def test_chunks_merge_in_the_order_issued():
    def uneven(rng):
        value = rng.exponential()
        time.sleep(value / 1000)
        return value

    with ThreadPoolExecutor(8) as pool:
        result = stopping.run(Replications(uneven), rtol=0.2, rng=1, executor=pool)
    assert result == stopping.run(Replications(uneven), rtol=0.2, rng=1)


def test_few_chunks_are_in_flight_and_they_are_cancelled_at_the_stop(short):
    class Stalled:
        def __init__(self):
            self.futures = []

        def submit(self, *call):
            self.futures.append(Future())
            return self.futures[-1]

    executor = Stalled()
    short(stopping.run, RUNS["lambda"][0], executor=executor, workers=3, max_seconds=0.2)
    assert [future.cancelled() for future in executor.futures] == [True] * 6


def test_a_source_that_cannot_be_split_says_so():
    with pytest.warns(UserWarning, match="cannot be split"):
        assert stopping.run(Stream(series.waits(1, 0.5)), workers=2).converged


def test_a_source_that_cannot_travel_says_so():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        stopping.run(Replications(lambda rng: lock.locked()), workers=2)


def test_local_processes_leave_joblib_usable():
    from joblib import Parallel, delayed

    stopping.run(RUNS["lambda"][0], rtol=0.3, workers=2)
    assert Parallel(2)(delayed(abs)(-n) for n in range(3)) == [0, 1, 2]
