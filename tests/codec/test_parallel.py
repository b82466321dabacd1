import multiprocessing
import queue
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nrq
from nrq.codec import passes
from nrq.codec.parallel import threaded_map
from nrq.native import cancellation
from tests.codec.pictures import photo

PIXELS = photo(140, 300, channels=4)


def round_trip(threads):
    data = nrq.encode(PIXELS, psnr=33, threads=threads)
    return data, nrq.decode(data, threads=threads).tobytes()


def test_results_come_in_order_from_threads_that_overlap():
    together = threading.Barrier(2, timeout=30)
    assert list(threaded_map(lambda item: (together.wait(), item)[1], range(20), threads=2)) == list(range(20))


def test_an_interruption_neither_waits_for_work_nor_starts_more():
    release, started, finished = threading.Event(), [], []

    def work(item):
        started.append(item)
        if item == 0:
            raise KeyboardInterrupt
        release.wait(30)
        finished.append(item)

    with pytest.raises(KeyboardInterrupt):
        list(threaded_map(work, range(100), threads=2))
    assert not finished
    release.set()
    for thread in threading.enumerate():
        if thread.name.startswith("nrq"):
            thread.join()
    assert len(started) <= 3


@pytest.mark.parametrize("threads", [1, 2])
def test_after_an_error_no_work_goes_on_or_starts(threads):
    together, started, finished = threading.Barrier(threads, timeout=30), [], []

    def work(item):
        started.append(item)
        together.wait()
        if item == 0:
            raise ValueError
        time.sleep(0.1)
        finished.append(item)

    with pytest.raises(ValueError):
        list(threaded_map(work, range(100), threads, slow=True))
    assert (sorted(started), finished) == (list(range(threads)), list(range(1, threads)))


@pytest.mark.parametrize(("side", "in_caller"), [(20, True), (200, False)])
def test_a_long_encode_leaves_the_caller_free_to_be_interrupted(toys, monkeypatch, side, in_caller):
    toy, used = toys["mixture"], set()
    encoder = toy.encoder
    monkeypatch.setattr(toy, "encoder", lambda *arguments: used.add(threading.get_ident()) or encoder(*arguments))
    nrq.encode(photo(side, side), threads=1)
    assert len(used) == 1 and (threading.get_ident() in used) == in_caller


def test_results_depend_neither_on_threads_nor_on_other_callers(toys):
    with ThreadPoolExecutor(4) as callers:
        assert set(callers.map(round_trip, [1, 2, 5, None])) == {round_trip(1)}


def test_threads_work_after_a_fork(toys):
    expected = round_trip(2)
    with multiprocessing.get_context("fork").Pool(1) as child:
        assert child.apply_async(round_trip, [2]).get(60) == expected


@pytest.mark.parametrize("options", [{"method": "mixture"}, {"method": "planar", "psnr": 1}])
def test_memory_beyond_the_pixels_is_that_of_a_few_tiles(toys, monkeypatch, options):
    monkeypatch.setattr(passes, "MAX_PIXELS_KEPT_AS_PLANES", 1000)
    pixels = np.zeros((2048, 2048), np.uint8)
    tracemalloc.start()
    nrq.decode(nrq.encode(pixels, threads=1, **options), threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < pixels.nbytes + 3_000_000


def test_work_under_way_is_told_when_the_caller_gives_up():
    started, outcomes = threading.Event(), queue.Queue()

    def work(item):
        if item == 0:
            started.wait()
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(3000):
                cancellation.check()
                time.sleep(0.01)
        except cancellation.Cancelled:
            outcomes.put("cancelled")

    with pytest.raises(KeyboardInterrupt):
        list(threaded_map(work, [0, 1], 2))
    assert outcomes.get(timeout=30) == "cancelled"
