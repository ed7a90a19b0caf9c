"""Work in this process or on an executor, with the same results in the same order."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from tmdctl.errors import ModelError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_IN_FLIGHT = 256


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Small matrices run fastest on one BLAS thread, and round the same way on every worker."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


def batched(items: Iterable[Task], size: int) -> Iterator[list[Task]]:
    rest = iter(items)
    while batch := list(itertools.islice(rest, size)):
        yield batch


def _work(function: Callable[[Task], Answer], task: Task) -> Answer:
    with one_thread():
        return function(task)


def spread(function: Callable[[Task], Answer], tasks: Iterable[Task], executor: Executor | None) -> Iterator[Answer]:
    """``map(function, tasks)``, with a bounded number of tasks sent ahead to ``executor``."""
    if executor is None:
        yield from (_work(function, task) for task in tasks)
        return
    if not isinstance(executor, Executor):
        raise ModelError(
            "executor must be a concurrent.futures.Executor. For a Dask client, pass client.get_executor()."
        )
    pending: deque[Future[Answer]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(_work, function, task))
            if len(pending) >= _IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
