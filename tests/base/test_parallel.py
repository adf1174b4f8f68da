import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tiadc_lab as ti
from support import tone
from tiadc_lab.base.parallel import one_blas_thread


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
