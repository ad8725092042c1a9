"""The calls of actions that are running: asyncio tasks, and generators that get a turn in each step."""

import asyncio
import inspect
from collections.abc import Callable, Coroutine, Generator
from typing import Any

from ._faults import Ending, ending_of
from ._postponed import attempt


class Calls:
    """Tells `report` of each call's end once, with None if it was cancelled."""

    def __init__(self, report: Callable[[int, Ending | None], None]) -> None:
        self._report = report
        self.tasks: dict[int, asyncio.Future[Any]] = {}
        self._cancelled: set[int] = set()
        self.generators: dict[int, Generator[Any, None, Any]] = {}

    def start(self, call: int, action: Callable[..., Any], arguments: list[Any]) -> None:
        try:
            work = action(*arguments)
            if inspect.isawaitable(work):
                self.tasks[call] = asyncio.ensure_future(work, loop=_running_loop(work))
        except BaseException as exception:  # noqa: BLE001
            return self._end_with(call, exception)
        if call in self.tasks:
            self.tasks[call].add_done_callback(lambda _: self._end_task(call))
        elif isinstance(work, Generator):
            self.generators[call] = work
            self._turn(call, work.__next__)
        else:
            self._report(call, (None, work))

    def cancel(self, call: int) -> None:
        if call in self.tasks:
            if call not in self._cancelled:
                self._cancelled.add(call)
                self.tasks[call].cancel()
        elif call in self.generators:
            self._turn(call, lambda: self.generators[call].throw(asyncio.CancelledError()))

    def spare_the_cancelled(self) -> None:
        """A loop that shuts down cancels every task, and a second cancel would cut a clean-up short."""
        self._cancelled |= {call for call, it in self.tasks.items() if isinstance(it, asyncio.Task) and it.cancelling()}

    def close(self) -> None:
        """For the end of a run, after which no generator gets a turn."""
        for call in list(self.tasks):
            attempt(self.cancel, call)
        while self.generators:
            attempt(self.generators.popitem()[1].close)

    def advance(self, call: int) -> None:
        self._turn(call, self.generators[call].__next__)

    def _turn(self, call: int, resume: Callable[[], object]) -> None:
        try:
            resume()
        except StopIteration as end:
            del self.generators[call]
            self._report(call, (None, end.value))
        except BaseException as exception:  # noqa: BLE001
            del self.generators[call]
            self._end_with(call, exception)

    def _end_task(self, call: int) -> None:
        task = self.tasks.pop(call)
        self._cancelled.discard(call)
        if task.cancelled():
            self._report(call, None)
        else:
            exception = task.exception()
            self._report(call, (None, task.result()) if exception is None else ending_of(exception))

    def _end_with(self, call: int, exception: BaseException) -> None:
        is_cancellation = isinstance(exception, asyncio.CancelledError)
        self._report(call, None if is_cancellation else ending_of(exception))
        if not is_cancellation and not isinstance(exception, Exception):
            raise exception


def _running_loop(work: object) -> asyncio.AbstractEventLoop:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        if isinstance(work, Coroutine):
            work.close()
        raise RuntimeError("an `async` action needs a running event loop; without one, use a generator") from None
