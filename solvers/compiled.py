"""Compiling the inner loops with numba, which is slow to load, and so is loaded at the first call.

Compiled code allocates nothing, and is handed its working arrays. That lets it go without reference
counts, which would otherwise cost more than a move does.
"""

import functools
import importlib
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets them vectorize. The other fast-math flags would break infinities.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_unregistered: list[Callable[..., Any]] = []
_registering = threading.Lock()


def compiled(function: Function) -> Function:
    """Compiles on the first call, and keeps the result on disk where some folder can be written."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return _machine_code(function)(*arguments)

    return cast(Function, call)


def inner(function: Function) -> Function:
    """Lets compiled code call the function. This compiles faster than giving it an entry from Python."""
    _unregistered.append(function)
    return function


def signed(number: Any) -> int:
    """A 64-bit integer in compiled code, so that a function is not compiled again for each width."""
    return number


def unsigned(number: Any) -> int:
    """An index that compiled code need not test for being negative."""
    return number


def interpreted(function: Function) -> Function:
    """A `compiled` function as plain Python, for work that takes less time than loading numba."""

    def quick(value: Any) -> Any:
        """A memoryview is indexed several times faster than its array."""
        if isinstance(value, tuple):
            record = cast(Any, value)
            return record._make(map(quick, record))
        return cast(Any, value).data if isinstance(value, np.ndarray) else value

    def call(*arguments: Any) -> Any:
        return cast(Any, function).__wrapped__(*map(quick, arguments))

    return cast(Function, call)


@functools.cache
def _numba() -> Any:
    def to_signed(number: Any) -> Any:
        return np.int64(number)

    def to_unsigned(number: Any) -> Any:
        return np.uint32(number)

    def as_overload(body: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda number: body

    numba: Any = importlib.import_module("numba")
    overload = functools.partial(numba.extending.overload, strict=False, jit_options=_OPTIONS)
    overload(signed)(as_overload(to_signed))
    overload(unsigned)(as_overload(to_unsigned))
    return numba


@functools.cache
def _machine_code(function: Callable[..., Any]) -> Callable[..., Any]:
    with _registering:
        numba = _numba()
        while _unregistered:
            numba.extending.register_jitable(**_OPTIONS)(_unregistered.pop())
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **_OPTIONS)(function)
