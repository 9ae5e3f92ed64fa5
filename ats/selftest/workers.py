"""Spreads trials over processes."""

import gc
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

from .trial import Outcome
from .variant import Variant

# Workers inherit this by being forked, since mutations are closures and cannot be sent.
_job: Callable[[int], Outcome]


def _settle() -> None:
    """What a worker inherits is never garbage, and each run leaves cycles that can wait."""
    gc.freeze()
    gc.set_threshold(50_000)


def _work(index: int) -> Outcome:
    return _job(index)


def outcomes(
    run: Callable[[Variant], Outcome], variants: Sequence[Variant], jobs: int | None
) -> Iterator[Outcome]:
    global _job
    jobs = min(jobs or os.cpu_count() or 1, len(variants))
    if jobs <= 1:
        yield from map(run, variants)
        return

    def job(index: int) -> Outcome:
        return run(variants[index])

    _job = job
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _settle)
    try:
        yield from pool.map(_work, range(len(variants)))
    finally:
        pool.shutdown(cancel_futures=True)
