import threading

import pytest
from threadpoolctl import threadpool_info

from napari_wl1.core._contract.steps import finish
from napari_wl1.core._engine.threads import Memo, confined, side_by_side
from napari_wl1.core._machine.threads import thread_count


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_is_given_back_by_whichever_thread_ends_last():
    before, entered, left = blas_threads(), threading.Event(), threading.Event()

    def later():
        with confined(1):
            entered.set()
            left.wait()

    thread = threading.Thread(target=later)
    with confined(1):
        thread.start()
        entered.wait()
    during = blas_threads()
    left.set()
    thread.join()
    assert during <= {1}
    assert blas_threads() == before


def test_blocks_share_the_cores_and_give_blas_back():
    def work(item):
        yield
        return thread_count(), max(blas_threads(), default=1)

    before = blas_threads()
    results = dict(pair for finished in side_by_side(work, range(9), thread_count()) for pair in finished)
    assert blas_threads() == before
    assert results == dict.fromkeys(range(9), (1, 1))


def test_closing_stops_endless_work():
    started, stopped = [], []

    def endless(item):
        started.append(item)
        try:
            while True:
                yield threading.Event().wait(0.01)
        finally:
            stopped.append(item)

    rounds = side_by_side(endless, range(100), 2)
    while len(started) < 2:
        next(rounds)
    rounds.close()
    assert sorted(started) == sorted(stopped) == [0, 1]


def test_an_error_reaches_the_caller():
    def failing(item):
        yield 1 / item

    with pytest.raises(ZeroDivisionError):
        list(side_by_side(failing, [1, 0, 2], 2))


def test_a_memo_works_once_for_all_and_recovers_from_a_cancelled_attempt():
    memo, attempts = Memo(2), []

    def make():
        attempts.append(1)
        yield "working"
        return "result"

    cancelled, waiting = memo.get("key", make), memo.get("key", make)
    assert (next(cancelled), next(waiting)) == ("working", None)
    cancelled.close()
    assert finish(waiting) == finish(memo.get("key", make)) == "result"
    assert len(attempts) == 2
