import signal

import pytest

from tiadc_lab.base import signals


def test_a_second_request_is_dropped_while_the_first_unwinds():
    reached = []

    def work():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            signal.raise_signal(signal.SIGINT)  # before any clean-up has had time to hold it
            reached.append("the clean-up")

    with pytest.raises(KeyboardInterrupt), signals.orderly_stop():
        work()
    assert reached == ["the clean-up"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_request_that_is_held_is_acted_on_afterwards():
    reached = []

    def work():
        signal.raise_signal(signal.SIGINT)
        reached.append("the end")

    with pytest.raises(KeyboardInterrupt), signals.held():
        work()
    assert reached == ["the end"]


def test_a_callers_own_handler_is_called_every_time():
    calls = []
    earlier = signal.signal(signal.SIGTERM, lambda *_: calls.append(1))
    try:
        with signals.orderly_stop():
            signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert calls == [1, 1]
