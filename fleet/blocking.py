"""Calling coroutines from plain code, and slow plain code from coroutines."""

import asyncio
import functools
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from ..broker import loop

P = ParamSpec("P")
T = TypeVar("T")


def synchronous(function: Callable[P, Coroutine[Any, Any, T]]) -> Callable[P, T]:
    """The function's blocking twin. It also works where an event loop is running, as in a notebook."""

    @functools.wraps(function)
    def twin(*args: P.args, **kwargs: P.kwargs) -> T:
        work = function(*args, **kwargs)
        return _run_beside_the_loop(work) if loop_is_running() else loop.run(work)

    twin.__name__ = twin.__qualname__ = function.__name__.removesuffix("_async")
    return twin


def asynchronous(function: Callable[P, T]) -> Callable[P, Coroutine[Any, Any, T]]:
    """The function's awaitable twin, which leaves the event loop free."""

    @functools.wraps(function)
    async def twin(*args: P.args, **kwargs: P.kwargs) -> T:
        return await asyncio.wrap_future(in_thread(function, *args, **kwargs))

    twin.__name__ = twin.__qualname__ = f"{function.__name__}_async"
    return twin


def in_thread(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
    """Start the call in a thread that, unlike an executor's, Ctrl-C does not have to wait for."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def call() -> None:
        try:
            future.set_result(function(*args, **kwargs))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future


def loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def _run_beside_the_loop(work: Coroutine[Any, Any, T]) -> T:
    """Run on a loop in another thread. An interrupt cancels the work, and waits for it to clean up."""
    cancel: Future[Callable[[], object]] = Future()

    async def cancellable() -> T:
        task = asyncio.create_task(work)
        cancel.set_result(lambda: task.get_loop().call_soon_threadsafe(task.cancel))
        return await task

    outcome = in_thread(loop.run, cancellable())
    try:
        return outcome.result()
    except KeyboardInterrupt:
        with suppress(RuntimeError):  # The loop has closed: the work ended just then.
            cancel.result()()
        outcome.exception()
        raise
