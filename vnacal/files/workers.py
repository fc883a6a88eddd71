"""Does one job to each file of a batch, on every core."""

import multiprocessing
import os
import signal
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

from vnacal.errors import InputError
from vnacal.files.earlier import Tell
from vnacal.findings import (
    Finding,
    NameOption,
    collecting,
    naming_options,
    option,
    option_namer,
)

Pair = tuple[str, str]  # a file and its result

_BYTES_PER_WORKER = 8 * 2**20  # less than this is done before another process has started
_LARGEST_BATCH = 16
_MOST_WORKERS = 61  # Windows can wait for no more


@dataclass(frozen=True)
class Job(ABC):
    overwrite: bool = field(kw_only=True)

    @abstractmethod
    def __call__(self, path: str, result_path: str, tell: Tell, /) -> None:
        """Reads one file and writes its result."""


@dataclass(frozen=True)
class Outcome:
    findings: tuple[Finding, ...] = ()  # each names the file, as does the error
    error: Finding | None = None
    set_aside: tuple[str, ...] = ()  # what became of an earlier result


def attempt(job: Job, path: str, result_path: str) -> Outcome:
    error = None
    set_aside: list[str] = []
    with collecting() as caught:
        try:
            job(path, result_path, set_aside.append)
        except InputError as fault:
            error = naming_file(path, replace(fault.findings[0], words=fault.words))
        except MemoryError:
            error = Finding("out-of-memory", f"{path}: there is not enough memory for this file")
    found = (naming_file(path, each) for each in caught)
    return Outcome(tuple(dict.fromkeys(found)), error, tuple(set_aside))  # once for all blocks


def naming_file(path: str, finding: Finding) -> Finding:
    return finding if path in finding.words else replace(finding, words=f"{path}: {finding.words}")


def attempt_all(
    job: Job, pairs: Sequence[Pair], *, jobs: int | None = None
) -> Generator[Outcome, None, None]:
    """The outcome of each pair, in order. Only a few files are in memory at any time."""
    workers = min(jobs or _workers_worth_starting(pairs), len(pairs), _MOST_WORKERS)
    if workers <= 1:
        yield from (attempt(job, *pair) for pair in pairs)
        return
    size = max(1, min(_LARGEST_BATCH, len(pairs) // (8 * workers)))
    batches = (pairs[start : start + size] for start in range(0, len(pairs), size))
    # Spawned on every system: it is all that Windows has, and forking beside threads is unsafe.
    pool = ProcessPoolExecutor(
        workers,
        multiprocessing.get_context("spawn"),
        initializer=_start_worker,
        initargs=(replace(job),),  # a copy, without what it has cached
    )
    run = partial(_run_batch, option_namer())
    waiting: deque[Future[list[Outcome]]] = deque()
    done = 0
    try:
        with _deaf_to_ctrl_c():
            waiting += (pool.submit(run, batch) for batch in islice(batches, 4 * workers))
        while waiting:
            outcomes = waiting.popleft().result()
            done += len(outcomes)
            yield from outcomes
            waiting += (pool.submit(run, batch) for batch in islice(batches, 1))
    except BrokenProcessPool:
        cause = f"a worker process was killed. Memory may have run out: try {option('jobs', 1)}"
        for raw, _ in pairs[done:]:
            yield Outcome(error=Finding("out-of-memory", f"{raw}: not done, as {cause}"))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers inherit this, and so print no traceback if Ctrl-C comes while they start."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _workers_worth_starting(pairs: Sequence[Pair]) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    sample = [Path(raw) for raw, _ in pairs[:: len(pairs) // 50 + 1]]
    sizes = [path.stat().st_size for path in sample if os.access(path, os.R_OK)]
    total = sum(sizes) * len(pairs) // max(len(sizes), 1)
    return min(cores or 1, total // _BYTES_PER_WORKER)


_worker_job: Job


def _start_worker(job: Job) -> None:
    global _worker_job
    _worker_job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C and ends the pool
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_batch(name_option: NameOption, pairs: Sequence[Pair]) -> list[Outcome]:
    with naming_options(name_option):  # a header quotes the calibration's warnings
        return [attempt(_worker_job, *pair) for pair in pairs]
