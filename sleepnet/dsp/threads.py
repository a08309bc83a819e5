"""Sharing work among the processor's cores, in a way that other busy programs do not upset."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

import torch

T = TypeVar("T")
R = TypeVar("R")

_MOST_WORKERS = 8  # more would queue for Python's lock


@contextmanager
def torch_threads(count: int | None = None) -> Iterator[None]:
    """Run with `count` threads, if given. Afterwards torch has as many as it had before."""
    before = torch.get_num_threads()
    if count is not None:
        torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` of each item, in order, on as many threads as torch is set to use.

    Left to itself, torch splits every operation and waits for its slowest thread, so it crawls
    when one core is busy. Here each thread takes whole items, and NumPy's work is shared too.
    """
    items, threads, gradients = list(items), torch.get_num_threads(), torch.is_grad_enabled()
    workers = min(threads, len(items), _MOST_WORKERS)
    if workers < 2:
        return [function(item) for item in items]

    def alone(item: T) -> R:
        with torch.set_grad_enabled(gradients):
            return function(item)

    pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(1,))
    try:
        futures = [pool.submit(copy_context().run, alone, item) for item in items]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)  # the workers' setting would pass to later threads
