import threading

import pytest
import torch

from sleepnet.core import option
from sleepnet.core.keywords import command_line
from sleepnet.dsp.threads import in_parallel

pytestmark = pytest.mark.usefixtures("two_threads")


def test_items_run_side_by_side_on_one_thread_each_and_keep_their_order():
    both = threading.Barrier(2, timeout=30)

    def work(item):
        both.wait()
        return item, torch.get_num_threads()

    assert in_parallel(work, range(4)) == [(item, 1) for item in range(4)]


def test_workers_share_the_callers_modes():
    with torch.no_grad(), command_line():
        found = in_parallel(lambda name: (torch.is_grad_enabled(), option(name)), "ab")
    assert found == [(False, "--a"), (False, "--b")]


def test_an_error_reaches_the_caller_and_later_threads_keep_the_setting():
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda item: 1 / item, [1, 0, 2])
    seen = [torch.get_num_threads()]
    later = threading.Thread(target=lambda: seen.append(torch.get_num_threads()))
    later.start()
    later.join()
    assert seen == [2, 2]
