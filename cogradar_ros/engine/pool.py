"""The one pool of worker processes, for replicas, sweeps and the paper's experiments.

The standard library's pools are not used: one lost worker hangs or breaks them whole, and their
workers outlive a killed parent.
"""

import faulthandler
import fcntl
import logging
import os
import pickle
import select
import signal
import subprocess
import sys
import traceback
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NamedTuple

from cogradar_ros.engine._crashes import describe_death
from cogradar_ros.errors import InputError, PoolError, RunError
from cogradar_ros.plugins.code import Code

Call = Callable[[], Any]
"""Anything that can be pickled and called, such as a `functools.partial`."""

ATTEMPTS = 3
"""A call that has lost this many workers is taken to be the cause, and fails."""
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Otherwise glibc hands each batch's arrays back to the kernel, and the next batch faults them in.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from cogradar_ros.engine.pool import serve; serve(*map(int, sys.argv[1:3]))"
)


class Failure(NamedTuple):
    """In place of a result: why a call gave none."""

    error: Exception


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def serve(descriptor: int, crash_log: int | None = None) -> None:
    """Take the parent's code from a socket, then answer each call that arrives on it.

    It ends at once when standard input closes. If it crashes, its stack goes to `crash_log`.
    """
    _end_with_input()
    if crash_log is not None:
        faulthandler.enable(crash_log, all_threads=False)
    logging.basicConfig(format="warning: %(message)s")
    with Connection(descriptor) as parent, suppress(EOFError, ConnectionError):
        refusal = _attempt(parent.recv().install)
        while True:
            call = parent.recv_bytes()
            answer = refusal or _attempt(partial(_pickled_result, call))
            parent.send_bytes(answer if isinstance(answer, bytes) else pickle.dumps(answer))


def _end_with_input() -> None:
    """Have the kernel end this process. A thread could not while compiled code holds the GIL.

    If it leads a process group, as a worker does, the processes that it started end with it.
    """
    descriptor, own = sys.stdin.fileno(), os.getpid()
    fcntl.fcntl(descriptor, fcntl.F_SETOWN, -own if os.getpgrp() == own else own)
    fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(descriptor, fcntl.F_SETFL, fcntl.fcntl(descriptor, fcntl.F_GETFL) | os.O_ASYNC)
    if select.select([descriptor], [], [], 0)[0]:  # it closed before that
        os._exit(0)


def _pickled_result(call: bytes) -> bytes:
    """Packed here, so that a result which cannot be is named, and is not taken for a death."""
    return pickle.dumps(unpack_and_call(call))


def unpack_and_call(call: bytes) -> Any:
    return pickle.loads(call)()


def _attempt(call: Call) -> Any:
    try:
        return call()
    except (InputError, RunError) as error:
        return Failure(error)
    except Exception:
        return Failure(RuntimeError(traceback.format_exc()))


class _Worker:
    """A process that does one call at a time. Its own session keeps Ctrl-C away from it."""

    def __init__(self, code: Code) -> None:
        self._unsent = [code]
        self.connection, theirs = Pipe()
        self._crash_log, log = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        with theirs, open(log, "wb"):
            descriptors = [theirs.fileno(), log]
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, descriptors), *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=descriptors,
                env=_KEEP_FREED_MEMORY | os.environ | _ONE_THREAD | {"TQDM_DISABLE": "1"},
                start_new_session=True,
            )

    def start(self, call: Call) -> None:
        with suppress(ConnectionError):  # a dead worker shows when its answer is read
            while self._unsent:
                self.connection.send(self._unsent.pop())
            self.connection.send(call)

    def stop(self) -> tuple[int, str]:
        """Its exit status, and its stack if it crashed."""
        self._process.kill()
        self._process.communicate()
        self.connection.close()
        with open(self._crash_log, "rb") as log:
            return self._process.returncode, (log.read() or b"").decode(errors="replace")


class Workers:
    """A pool to use in a `with` block. Even one job gets a process, so its arithmetic is alike.

    The workers have every part that this process has, wherever it was defined.
    """

    def __init__(self, jobs: int, code: Code | None = None) -> None:
        self._jobs, self._code = jobs, code or Code.current()
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, tuple[int, Call]] = {}

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, failure: type | None = None, *_: object) -> None:
        for worker in [*self._idle, *self._busy]:
            worker.stop()
        self._idle, self._busy = [], {}

    def as_ended(self, calls: Iterable[Call]) -> Generator[tuple[int, Any], None, None]:
        """Each call's number with its result or `Failure`, as it ends.

        Calls are taken only as workers fall free. A lost worker is replaced and its call repeated.
        """
        fresh, again = enumerate(calls), deque[tuple[int, Call]]()
        losses: Counter[int] = Counter()
        while True:
            while len(self._busy) < self._jobs:
                if (task := again.popleft() if again else next(fresh, None)) is None:
                    break
                worker = self._idle.pop() if self._idle else _Worker(self._code)
                self._busy[worker] = task
                worker.start(task[1])
            if not self._busy:
                return
            ready = wait([worker.connection for worker in self._busy])
            for worker in [one for one in self._busy if one.connection in ready]:
                try:
                    result = worker.connection.recv()
                except (EOFError, OSError):
                    task = self._busy.pop(worker)
                    cause = describe_death(*worker.stop())
                    losses[task[0]] += 1
                    if losses[task[0]] == ATTEMPTS:
                        error = PoolError(f"a worker process died {ATTEMPTS} times ({cause})")
                        yield task[0], Failure(error)
                        continue
                    logging.getLogger(__name__).warning(
                        "a worker was lost (%s), so its work starts again", cause
                    )
                    again.append(task)
                else:
                    self._idle.append(worker)
                    yield self._busy.pop(worker)[0], result

    def run(self, calls: Sequence[Call], done: Callable[[int], object]) -> list[Any]:
        """The result of each call, in order. `done` hears the number of each as it ends."""
        results = {}
        for index, result in self.as_ended(calls):
            if isinstance(result, Failure):
                raise result.error
            results[index] = result
            done(index)
        return [results[index] for index in range(len(calls))]
