"""Takes the SIGINTs that come together as one, while a plan runs.

`timeout` and many launchers send two, and to `asyncio.run` the second is a request to skip the clean-ups.
"""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

# Seconds, as for the `rpl` command.
TOGETHER = 0.1


class _Filter:
    """Stands in front of the program's own handler. All the plans that are running share it."""

    def __init__(self, handler: Callable[[int, FrameType | None], object]) -> None:
        self.handler = handler
        self.users = 0
        self._latest = -math.inf

    def __call__(self, number: int, frame: FrameType | None) -> None:
        now = time.monotonic()
        if now - self._latest > TOGETHER:
            self._latest = now
            self.handler(number, frame)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def grouped_interrupts() -> Iterator[None]:
    """Does nothing outside the main thread, or if Python does not handle SIGINT."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or not _is_main_thread():
        yield
        return
    shared = handler if isinstance(handler, _Filter) else _Filter(handler)
    shared.users += 1
    signal.signal(signal.SIGINT, shared)
    try:
        yield
    finally:
        shared.users -= 1
        # The program may have set another handler meanwhile, and the collector may end a run on any thread.
        is_installed = signal.getsignal(signal.SIGINT) == shared
        if shared.users == 0 and is_installed and _is_main_thread():
            signal.signal(signal.SIGINT, shared.handler)
