"""Calls functions in forked copies of this process, several at a time.

A copy has all that this process has built, and shares its memory for as long as neither writes to it. So only an answer
must be pickled. Each copy makes one call and writes to a pipe of its own: a byte for each tick, a mark, and the answer.
"""

import ctypes
import gc
import os
import pickle
import selectors
import signal
import sys
import threading
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO, NoReturn, Protocol

CAN_FORK = sys.platform == "linux"  # Windows has no fork, and the system libraries of macOS do not survive one

_TICK = b"."
_ANSWER_FOLLOWS = b"="

Job = Callable[[Callable[[], object]], object]
"""Is given a function to call whenever it has made progress, and returns its answer."""


@dataclass(frozen=True)
class Died:
    """Stands for the answer of a job whose process ended without one."""

    cause: str  # such as "signal SIGKILL"


class Listener(Protocol):
    """Is told of each job by its name, in the process that forked it."""

    def started(self, name: str) -> None: ...

    def ticked(self, name: str) -> None: ...

    def ended(self, name: str, answer: Any) -> None: ...


@dataclass(frozen=True)
class _Pipe:
    read_end: int
    write_end: int


@dataclass(frozen=True)
class _Copy:
    name: str  # of its job
    process_id: int
    read_end: int


def call_forked(jobs: Mapping[str, Job], at_once: int, listener: Listener, shared: Sequence[object] = ()) -> None:
    """Start the jobs in their order, and return when all have ended. On Ctrl-C, those under way are killed.

    Where an answer holds one of the `shared` objects, it arrives with this process's own, and not with a copy.
    """
    _give_back_free_memory()
    waiting = deque(jobs)
    lifeline = _Pipe(*os.pipe())  # nothing is written to it; a copy ends when it closes, even if this process is killed
    with selectors.DefaultSelector() as running:
        try:
            while waiting or running.get_map():
                while waiting and len(running.get_map()) < at_once:
                    name = waiting.popleft()
                    copy = _fork(name, jobs[name], lifeline, shared)
                    running.register(copy.read_end, selectors.EVENT_READ, copy)
                    listener.started(name)
                for key, _ in running.select():
                    _hear_from(key.data, running, listener, shared)
        finally:
            os.close(lifeline.write_end)
            os.close(lifeline.read_end)
            for key in list(running.get_map().values()):
                os.kill(key.data.process_id, signal.SIGKILL)
                _release(key.data)


def _give_back_free_memory() -> None:
    """The GNU C library keeps what was freed for later use, which a process that only waits does not have."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    if trim is not None:
        trim(0)


def _hear_from(copy: _Copy, running: selectors.BaseSelector, listener: Listener, shared: Sequence[object]) -> None:
    """Read the next message of a copy that has one, or whose pipe has closed."""
    if os.read(copy.read_end, len(_TICK)) == _TICK:
        listener.ticked(copy.name)
        return
    try:
        with open(copy.read_end, "rb", closefd=False) as pipe:
            answers = [_SharingUnpickler(pipe, shared).load()]
    except (EOFError, pickle.UnpicklingError):
        answers = []
    running.unregister(copy.read_end)
    exit_code = _release(copy)
    listener.ended(copy.name, answers[0] if answers else Died(_in_words(exit_code)))


def _release(copy: _Copy) -> int:
    """Wait for its end. Returns its exit status, or the negative of the signal that ended it."""
    os.close(copy.read_end)
    _, status = os.waitpid(copy.process_id, 0)
    return os.waitstatus_to_exitcode(status)


def _in_words(exit_code: int) -> str:
    return f"exit status {exit_code}" if exit_code >= 0 else f"signal {-exit_code}, {signal.strsignal(-exit_code)}"


def _fork(name: str, job: Job, lifeline: _Pipe, shared: Sequence[object]) -> _Copy:
    pipe = _Pipe(*os.pipe())
    _flush_output()  # or the copy would print it again
    with _stops_held_back(), warnings.catch_warnings():
        # Python warns of any other thread, such as the idle ones that numerical libraries keep.
        warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
        process_id = os.fork()
        if process_id == 0:
            _live(job, pipe, lifeline, shared)
    os.close(pipe.write_end)
    return _Copy(name, process_id, pipe.read_end)


@contextmanager
def _stops_held_back() -> Iterator[None]:
    """Put off Ctrl-C and `kill`. A copy never leaves this block, so they are left to the process that forked it."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _live(job: Job, pipe: _Pipe, lifeline: _Pipe, shared: Sequence[object]) -> NoReturn:
    """A copy's whole life. It never returns to the code that forked it."""
    exit_status = 1
    try:
        gc.freeze()  # the collector writes to each object that it visits, which would end the sharing of its memory
        os.close(lifeline.write_end)
        threading.Thread(target=_exit_when_closed, args=(lifeline.read_end,), daemon=True).start()
        answer = job(lambda: os.write(pipe.write_end, _TICK))
        with open(pipe.write_end, "wb") as answers:
            answers.write(_ANSWER_FOLLOWS)
            _SharingPickler(answers, shared).dump(answer)
        exit_status = 0
    except BrokenPipeError:
        pass  # nobody waits for the answer
    except BaseException:
        traceback.print_exc()
    finally:
        try:
            _flush_output()
        finally:
            os._exit(exit_status)


def _exit_when_closed(read_end: int) -> None:
    os.read(read_end, 1)
    os._exit(1)


def _flush_output() -> None:
    sys.stdout.flush()
    sys.stderr.flush()


class _SharingPickler(pickle.Pickler):
    """Writes a shared object as its position among them."""

    def __init__(self, file: BinaryIO, shared: Sequence[object]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._position_by_id = {id(one): position for position, one in enumerate(shared)}

    def persistent_id(self, value: object) -> int | None:
        return self._position_by_id.get(id(value))


class _SharingUnpickler(pickle.Unpickler):
    def __init__(self, file: BinaryIO, shared: Sequence[object]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, position: int) -> object:
        return self._shared[position]
