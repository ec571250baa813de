"""Where the chunks of a run are worked: on this machine's cores, or on a Dask cluster.

Compiled code shares a chunk among threads. numpy holds Python's lock too much for that, so it needs processes.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from workbench.engine import chunk as with_numpy
from workbench.engine.choice import can_compile
from workbench.engine.chunk import ChunkResult
from workbench.engine.cohort import Chunk, Cohort
from workbench.problems import Cell, InputError, Problem
from workbench.version import __version__

# With fewer policy-steps than this, starting processes takes longer than they save.
WORTH_SHARING = 15_000_000
SECONDS_TO_ANSWER = 10
# What takes the chunks, how many it works at once, and how to wait for one.
_Pool = tuple[Executor, int, Callable[[Future[ChunkResult]], ChunkResult]]


@dataclass(frozen=True)
class Workers:
    processes: int | None = None  # by default every core, if the run is large enough to gain
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None  # told how many chunks are done, of how many

    def run(self, chunks: Sequence[Chunk], *, finds_rates: bool = True) -> Iterator[ChunkResult]:
        """The chunks' results, in their own order whoever finishes first."""
        for done, result in enumerate(self._results(chunks, finds_rates), 1):
            if self.progress:
                self.progress(done, len(chunks))
            yield result

    def _results(self, chunks: Sequence[Chunk], finds_rates: bool) -> Iterator[ChunkResult]:
        size = sum(chunk.policy_steps for chunk in chunks if not chunk.is_compiled)
        count = self.processes or (cores() if size >= WORTH_SHARING or any(c.is_compiled for c in chunks) else 1)
        needs_processes = count > 1 and (size >= WORTH_SHARING or not any(chunk.is_compiled for chunk in chunks))
        if self.scheduler is None and not needs_processes:
            yield from (_run(replace(c.cohort(), threads=count), c.is_compiled, finds_rates) for c in chunks)
            return
        pool = _cluster(self.scheduler) if self.scheduler else _processes(count, size >= 10 * WORTH_SHARING)
        with pool as (executor, slots, collect):
            # Only a few chunks are on their way at a time, so that memory stays flat.
            waiting: deque[Future[ChunkResult]] = deque()
            for chunk in chunks:
                cohort = replace(cohort := chunk.cohort(), policies=cohort.policies.compact())
                waiting.append(executor.submit(_run, cohort, chunk.is_compiled, finds_rates))
                if len(waiting) > 2 * slots:
                    yield collect(waiting.popleft())
            yield from map(collect, waiting)


def reader_of(is_compiled: bool) -> Any:
    """The module that does the work on a chunk. The compiled one is imported only when it is used."""
    if not is_compiled:
        return with_numpy
    from workbench.engine.compiled import chunk

    return chunk


def _run(cohort: Cohort, is_compiled: bool, finds_rates: bool) -> ChunkResult:
    """A cluster's worker may lack llvmlite."""
    result: ChunkResult = reader_of(is_compiled and can_compile()).run_chunk(cohort, finds_rates=finds_rates)
    return result


def cores() -> int:
    import loky

    count: int = loky.cpu_count()
    return count


def _failure(found: str, advice: str) -> InputError:
    return InputError([Problem(Cell(), found, advice)])


def _follow_the_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed before it can end its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # Windows does not give an orphan a new parent
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(count: int, is_large: bool) -> Iterator[_Pool]:
    """loky's processes start cleanly from a notebook, or from a script with no main guard.

    Runs share them. A large run has its own, which end with it: gathering its results needs their memory.
    """
    import loky

    environment = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    # On Linux, handing each chunk's memory back and asking for it again takes a quarter of the time.
    environment |= {"MALLOC_TRIM_THRESHOLD_": "1000000000", "MALLOC_MMAP_THRESHOLD_": "32000000"}
    start = loky.ProcessPoolExecutor if is_large else loky.get_reusable_executor
    executor = start(count, timeout=1, env=environment, initializer=_follow_the_parent, initargs=(os.getpid(),))
    try:
        yield executor, count, Future.result
        if is_large:
            executor.shutdown()
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise _failure(
                "A worker process was stopped, perhaps because memory ran out.", "Try --workers 1."
            ) from error
        raise


def _version() -> str:
    return __version__


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    try:
        import distributed
    except ImportError:
        raise _failure("A scheduler needs the 'cluster' extra.", 'Run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=SECONDS_TO_ANSWER, set_as_default=False)
    except (OSError, ValueError):
        raise _failure(
            f"No Dask scheduler answers at {address}.", "Check the address, and that it is running."
        ) from None

    def has_workers() -> bool:
        try:
            return client.status == "running" and bool(client.nthreads())
        except Exception:  # the scheduler does not answer
            return False

    def collect(future: Future[ChunkResult]) -> ChunkResult:
        """Dask itself would wait for ever for a new worker."""
        last_seen = time.monotonic()
        while not wait([future], timeout=SECONDS_TO_ANSWER / 10).done:
            if has_workers():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > SECONDS_TO_ANSWER:
                raise TimeoutError
        return future.result()

    with client:
        try:
            client.wait_for_workers(1, timeout=SECONDS_TO_ANSWER)
            if set(client.run(_version).values()) != {__version__}:
                raise ImportError("their version differs")
            yield client.get_executor(pure=False), sum(client.nthreads().values()), collect
        except (InputError, MemoryError):
            raise
        except Exception as error:
            if client.status != "running":
                raise _failure(
                    f"The connection to the scheduler at {address} was lost.", "Start it, and run again."
                ) from error
            if not has_workers():
                advice = "Start its workers and run again, or leave out --scheduler."
                raise _failure(f"The cluster at {address} has no workers left.", advice) from error
            advice = f"It needs running workers, each with profit-workbench {__version__}."
            raise _failure(f"The cluster at {address} could not do the work ({error}).", advice) from error
