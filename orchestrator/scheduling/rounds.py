"""Several analyses in step, so that their batches share the workers.

In a round, each analysis in turn goes on until it needs runs. Then all those runs are made
together. No two analyses compute at one time, and none computes while the cache changes. So what
each finds there does not depend on the number of workers, or on which run ends first.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

from orchestrator.scheduling.executor import WAKE

T = TypeVar("T")


class Participant(Generic[T]):
    """One analysis, in a thread that moves only when `in_rounds` lets it."""

    def __init__(self) -> None:
        self.outcome: Future[T] = Future()
        self._go, self._paused = threading.Semaphore(0), threading.Semaphore(0)

    def start(self, work: Callable[[], T]) -> None:
        def whole() -> None:
            self._go.acquire()
            try:
                self.outcome.set_result(work())
            except BaseException as error:  # noqa: BLE001 - raised by `outcome.result`
                self.outcome.set_exception(error)
            self._paused.release()

        threading.Thread(target=whole, daemon=True).start()

    def with_the_others(self, solve: Callable[[], None]) -> None:
        """From its own thread: wait for the round's runs to begin, make its own, and wait again."""
        self._pause()
        try:
            solve()
        finally:
            self._pause()

    def resume(self) -> None:
        self._go.release()

    def wait(self) -> None:
        """Until it pauses or ends."""
        while not self._paused.acquire(timeout=WAKE):
            pass

    def _pause(self) -> None:
        self._paused.release()
        self._go.acquire()


def in_rounds(started: Sequence[Participant[T]], abort: Callable[[BaseException], None]) -> list[T]:
    """What each one returns. If one raises, `abort` must bring the others to an end."""
    live = list(started)
    while live:
        for participant in live:
            participant.resume()
            participant.wait()
            if participant.outcome.done() and (error := participant.outcome.exception()):
                abort(error)
        live = [participant for participant in live if not participant.outcome.done()]
        for participant in live:
            participant.resume()
        for participant in live:
            participant.wait()
    return [participant.outcome.result() for participant in started]
