"""The limit on BLAS threads holds from any thread, and is lifted when the last holder leaves."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from critcorr.cores import ONE_BLAS_THREAD, mapped, thread_pool


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_overlapping_holders_on_other_threads_than_the_one_that_set_the_count():
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(ONE_BLAS_THREAD.__enter__).result()
        assert one.submit(blas_threads).result() == {1}
        other.submit(ONE_BLAS_THREAD.__enter__).result()
        one.submit(ONE_BLAS_THREAD.__exit__).result()
        assert other.submit(blas_threads).result() == {1}
        other.submit(ONE_BLAS_THREAD.__exit__).result()
        assert blas_threads() == {2}


def test_a_pool_keeps_to_one_core_a_thread():
    with threadpool_limits(2, "blas"):
        with thread_pool(2) as pool:
            assert pool.submit(blas_threads).result() == {1}
        assert blas_threads() == {2}


@pytest.mark.parametrize("values", [10**5, 10**7])
def test_large_work_has_one_thread_of_blas_and_gives_the_others_back_if_it_fails(values):
    with threadpool_limits(2, "blas"):
        assert list(mapped(lambda _: blas_threads(), "ab", values)) == [{1}, {1}]
        assert blas_threads() == {2}
        with pytest.raises(ValueError, match="invalid literal"):
            list(mapped(int, "ab", values))
        assert blas_threads() == {2}
