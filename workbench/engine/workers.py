"""Where the chunks of a run are worked: in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace

from workbench.engine.chunk import ChunkResult, run_chunk
from workbench.engine.cohort import Chunk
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

    def run(self, chunks: Sequence[Chunk]) -> Iterator[ChunkResult]:
        """The chunks' results, in their own order whoever finishes first."""
        for done, result in enumerate(self._results(chunks), 1):
            if self.progress:
                self.progress(done, len(chunks))
            yield result

    def _results(self, chunks: Sequence[Chunk]) -> Iterator[ChunkResult]:
        size = sum(chunk.policy_steps for chunk in chunks)
        processes = self.processes or (_cores() if size >= WORTH_SHARING else 1)
        if self.scheduler is None and processes == 1:
            yield from (run_chunk(chunk.cohort()) for chunk in chunks)
            return
        pool = _cluster(self.scheduler) if self.scheduler else _processes(processes, size >= 10 * WORTH_SHARING)
        with pool as (executor, slots, collect):
            # Only a few chunks are on their way at a time, so that memory stays flat.
            waiting: deque[Future[ChunkResult]] = deque()
            for cohort in (chunk.cohort() for chunk in chunks):
                waiting.append(executor.submit(run_chunk, replace(cohort, policies=cohort.policies.compact())))
                if len(waiting) > 2 * slots:
                    yield collect(waiting.popleft())
            yield from map(collect, waiting)


def _cores() -> int:
    import loky

    cores: int = loky.cpu_count()
    return cores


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
            raise _failure("A worker process was ended, perhaps for want of memory.", "Try --workers 1.") from error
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
                raise _failure(f"The scheduler at {address} was lost.", "Start it, and run again.") from error
            if not has_workers():
                advice = "Start its workers and run again, or leave out --scheduler."
                raise _failure(f"The cluster at {address} has no workers left.", advice) from error
            advice = f"It needs running workers, each with profit-workbench {__version__}."
            raise _failure(f"The cluster at {address} could not do the work ({error}).", advice) from error
