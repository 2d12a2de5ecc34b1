"""Spreads batches over processes, and gives their output back in order."""

import multiprocessing
import queue
import signal
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from delta.base.errors import DeltaError
from delta.commands.run_output import Piece, Request, Worker
from delta.formats.utterances import Batch
from delta.running.runner import Runner
from delta.running.settings import Settings
from vm.bytecode.module import Module

# Characters to a task: enough to outweigh sending it, and few enough that its sound is a few megabytes.
SOUND_TASK, TEXT_TASK = 1_000, 16_000
_workers: list[Worker] = []


def _start(module: Module, settings: Settings, request: Request) -> None:
    """Set a process up. Ctrl-C is left to the parent, which then ends this one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if not _workers:  # A forked process has its parent's.
        _workers.append(Worker(Runner(module, settings), request))


def _process(batch: Batch) -> list[Piece]:
    return list(_workers[0].process(batch))


def _tasks(batches: Iterable[Batch], size: int) -> Iterator[Batch]:
    """The batches, cut into pieces of about so many characters."""
    for batch in batches:
        start = length = 0
        for end, text in enumerate(batch.texts, 1):
            length += len(text) + 1
            if length >= size or end == len(batch.texts):
                yield Batch(batch.path, batch.lines[start:end], batch.texts[start:end], length)
                start, length = end, 0


def in_parallel(worker: Worker, batches: Iterable[Batch], jobs: int) -> Generator[Piece, None, None]:
    """A thread reads the input, so that results come out even while more of it is awaited."""
    _workers[:] = [worker]
    arguments = (worker.runner.module, worker.runner.settings, worker.request)
    pool = ProcessPoolExecutor(jobs, initializer=_start, initargs=arguments)
    pending: queue.Queue[Future[list[Piece]] | BaseException | None] = queue.Queue(2 * jobs)

    def feed() -> None:
        try:
            for task in _tasks(batches, TEXT_TASK if worker.is_plain else SOUND_TASK):
                pending.put(pool.submit(_process, task))
            pending.put(None)
        except BaseException as error:
            pending.put(error)

    try:
        pool.submit(int).result()  # Start the processes before there is a second thread to fork.
        threading.Thread(target=feed, daemon=True).start()
        while (item := pending.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield from item.result()
    except BrokenProcessPool:
        raise DeltaError("a job was killed, perhaps for lack of memory; try fewer --jobs") from None
    finally:
        for child in multiprocessing.active_children():
            child.terminate()
        pool.shutdown(cancel_futures=True)
