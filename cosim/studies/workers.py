"""Calls functions in child processes, from local threads or from a Dask cluster's.

Each thread keeps a child of its own and talks to it through pipes. So nothing listens on a port, a crash costs one
call, and a user's script needs no `__main__` guard.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cosim.errors import ControllerError, InputError

_TRIES = 3
_own = threading.local()


@dataclass(frozen=True)
class Failure:
    message: str
    is_input: bool = False


class _Child:
    def __init__(self) -> None:
        one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        environment = (
            os.environ | one_thread | {"PYTHONPATH": os.pathsep.join(path or os.getcwd() for path in sys.path)}
        )
        line = [sys.executable, "-P", "-c", "from cosim.studies.workers import serve; serve()"]
        self.process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self.stop = weakref.finalize(self, _stop, self.process)

    def call(self, function: Callable, argument: object) -> Any:
        assert self.process.stdin
        assert self.process.stdout
        pickle.dump((function, argument), self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


def _stop(process: subprocess.Popen) -> None:
    process.kill()
    with suppress(OSError), process:  # closes its pipes and waits
        pass


def call(
    function: Callable, argument: object, children: list[_Child] | None = None, stopped: threading.Event | None = None
) -> Any:
    """The function's answer, or a Failure. A child that dies is replaced, and the call is made again."""
    for _ in range(_TRIES):
        if stopped and stopped.is_set():
            break
        if getattr(_own, "child", None) is None:
            _own.child = _Child()
            if children is not None:
                children.append(_own.child)
        try:
            return _own.child.call(function, argument)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            _own.child.stop()
            _own.child = None
    return Failure(f"its process died {_TRIES} times, perhaps for lack of memory")


def call_all(
    function: Callable, arguments: Sequence[object], workers: int | None, scheduler: str | None
) -> Iterator[tuple[int, Any]]:
    """Each argument's position and answer, as soon as it is there. Few answers wait in memory at any time."""
    if scheduler:
        yield from _on_cluster(function, arguments, scheduler)
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    children: list[_Child] = []
    stopped, workers, waiting = threading.Event(), workers or cores, list(enumerate(arguments))[::-1]
    with ThreadPoolExecutor(workers) as pool:
        running: dict = {}
        try:
            while waiting or running:
                while waiting and len(running) < workers + 1:
                    position, argument = waiting.pop()
                    running[pool.submit(call, function, argument, children, stopped)] = position
                for done in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(done), done.result()
        finally:
            stopped.set()
            for child in children:
                child.process.kill()
    for child in children:
        child.stop()


def _on_cluster(function: Callable, arguments: Sequence[object], scheduler: str) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ModuleNotFoundError:
        raise InputError('A scheduler needs Dask. Install the extra: pip install ".[dask]"') from None
    try:
        client = distributed.Client(scheduler, set_as_default=False, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler {scheduler}: no Dask scheduler answers there ({error}).") from error
    with client:
        running: dict = {}
        waiting, finished = list(enumerate(arguments))[::-1], distributed.as_completed(loop=client.loop)
        if not client.nthreads():
            print(f"Waiting for a worker: dask worker {scheduler}", file=sys.stderr, flush=True)
        while waiting or running:
            while waiting and len(running) < sum(client.nthreads().values()) + 2:
                position, argument = waiting.pop()
                future = client.submit(call, function, argument, pure=False)
                running[future] = position
                finished.add(future)
            future = next(finished)
            try:
                answer = future.result()
            except Exception as error:  # the cluster's own faults come in many types
                answer = Failure(f"the cluster could not run it: {type(error).__name__}: {error}")
            yield running.pop(future), answer
            future.release()


def serve() -> None:
    """The child. It ends as soon as its parent does."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a controller may print
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: queue.Queue = queue.Queue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(calls))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, argument = inbox.get()
        try:
            answer = function(argument)
        except (InputError, ControllerError) as error:
            answer = Failure(str(error), isinstance(error, InputError))
        except Exception as error:
            answer = Failure(f"{type(error).__name__}: {error}")
        pickle.dump(answer, answers)
        answers.flush()
        del answer
