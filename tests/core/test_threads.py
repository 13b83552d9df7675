import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pysal_ppp as pp
from pysal_ppp._core.threads import one_thread, threads_for


def limits():
    return {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def _two_threads():
    with threadpool_limits(2, "blas"):
        if limits() != {2}:
            pytest.skip("BLAS cannot use two threads")
        yield


def test_overlapping_fits_restore_the_users_limit():
    started, released = threading.Event(), threading.Event()

    def second():
        with one_thread():
            started.set()
            released.wait(10)

    other = threading.Thread(target=second)
    with one_thread():
        other.start()
        started.wait(10)
        during = limits()
    released.set()
    other.join()
    assert (during, limits()) == ({1}, {2})


def test_only_large_algebra_gets_the_users_threads():
    with one_thread():
        with threads_for(100):
            assert limits() == {1}
        with threads_for(5000):
            assert limits() == {2}
        assert limits() == {1}


def test_a_constructor_runs_on_one_thread_and_an_error_lifts_the_limit():
    seen = []

    class Spy:
        def __array__(self, dtype=None, copy=None):
            seen.append(limits())
            return np.array([[1.0, -1.0], [1.0, 1.0]])

    with pytest.raises(pp.InputError, match="positive"):
        pp.CPD(Spy())
    assert (seen[0], limits()) == ({1}, {2})
