"""Compile kernels, and spread one over threads.

Kernels release the GIL and take a range of work. Numba's own `prange` is not used: its thread pools break
under `fork` or under concurrent callers (Dask workers), and its sums depend on the number of threads.
"""

import functools
import itertools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

_WORK_WORTH_A_THREAD = 300_000


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    compile_ = functools.partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return compile_(cache=True)(function)
    except RuntimeError:  # no folder that numba could write its cache to
        return compile_()(function)


def vector_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered for SIMD. NaN and infinity keep their meaning."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child does not inherit its parent's threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="qibo-hopf")


def spread(function: Callable[..., Any], count: int, work: int, *args: Any) -> None:
    """Call `function(start, stop, *args)` over [0, count). `work` is about the number of multiplications."""
    if work < 2 * _WORK_WORTH_A_THREAD or count < 2 or numba.config.NUMBA_NUM_THREADS < 2:
        function(0, count, *args)
        return
    threads = min(numba.config.NUMBA_NUM_THREADS, count, work // _WORK_WORTH_A_THREAD)
    edges = [count * thread // threads for thread in range(threads + 1)]
    pool = _pool(os.getpid())
    others = [pool.submit(function, start, stop, *args) for start, stop in itertools.pairwise(edges[1:])]
    function(0, edges[1], *args)
    for other in others:
        other.result()


def count() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


def each(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`function` of each item, in order. Every item should be worth a thread."""
    if len(items) < 2 or count() < 2:
        return [function(item) for item in items]
    return list(_pool(os.getpid()).map(function, items))
