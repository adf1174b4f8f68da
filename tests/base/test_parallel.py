import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tiadc_lab as ti
from support import tone
from tiadc_lab.base.parallel import in_parallel, one_blas_thread


def threads():
    return {each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]}


def test_the_callers_blas_threads_come_back_when_the_last_user_leaves():
    with threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("NumPy's BLAS has no threads to set")
        with one_blas_thread:
            ti.estimate(tone(0.3137, 4096))
            assert threads() == {1}
        with pytest.raises(ti.InputError):
            ti.measure([0] * 4096)
        assert threads() == {2}


@pytest.mark.parametrize("length", [0, 1, 7, 8, 1000])
def test_each_part_of_a_range_is_worked_on_once(length):
    done = []
    in_parallel(lambda some: done.extend(range(length)[some]), length, at_once=7)
    assert sorted(done) == list(range(length))


def test_an_error_in_any_piece_reaches_the_caller():
    def work(some):
        if some.start == 50:
            raise MemoryError

    with pytest.raises(MemoryError):
        in_parallel(work, 100, at_once=1)
