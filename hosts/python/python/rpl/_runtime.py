"""A loaded plan, and the two ways to drive it."""

import asyncio
import contextlib
import math
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

from . import _core
from ._calls import Calls
from ._faults import Ending, Failure, PlanError, Stopped
from ._postponed import attempt, postpone, raise_postponed, take_postponed
from ._signals import grouped_interrupts

# How often one step goes back for the ends of actions that ended at once.
ROUNDS = 64

# In seconds. Not every event loop takes an endless delay.
LONGEST_SLEEP = 3600

# The seconds that a halted run waits for its cancelled tasks, as a plan would.
GRACE = 5


async def _sleep(stirred: asyncio.Event, delay: float) -> None:
    """Waits for the event or the delay. Other tasks get a turn even if the plan never rests."""
    timer = asyncio.get_running_loop().call_later(min(delay, LONGEST_SLEEP), stirred.set)
    try:
        await (asyncio.sleep(0) if stirred.is_set() else stirred.wait())
    finally:
        timer.cancel()


class Runtime:
    """A plan that a `Host` has loaded. `set`, `emit`, `get`, `stop` and `halt` may be called from any thread.

    As a context manager, it leaves the actions cancelled and the controllables safe.
    """

    def __init__(
        self,
        run: _core.Run,
        actions: Mapping[str, Callable[..., Any]],
        commands: Mapping[str, Callable[[Any], object]],
        on_print: Callable[[str], object],
    ) -> None:
        self._run, self._feed = run, run.feed()
        self._values = {name: run.get(name) for name in commands}
        # What each callback has last taken without an exception.
        self._taken = dict(self._values)
        self._actions, self._commands, self._on_print = dict(actions), dict(commands), on_print
        self._calls = Calls(self._report)
        self._end: tuple[Any, ...] | None = None
        self._now = 0.0
        self._has_reports = False
        self._wake: Callable[[], object] | None = None
        self._deliver()
        raise_postponed()

    def set(self, values: Mapping[str, Any]) -> None:
        """Writes observables, as one change. Numbers are in the declared units."""
        self._feed.set(dict(values))
        self._stir()

    def emit(self, event: str, value: Any = None) -> None:
        """Emits an event."""
        self._feed.emit(event, value)
        self._stir()

    def get(self, controllable: str) -> Any:
        """A controllable's value, in its declared unit."""
        if controllable not in self._values:
            raise ValueError(f"`{controllable}` was not bound as a controllable before the load")
        return self._values[controllable]

    def stop(self) -> None:
        """Cancels the plan, which ends once its clean-ups have."""
        self._feed.stop()
        self._stir()

    def halt(self) -> None:
        """Ends the plan at the next step without its clean-ups. Actions are cancelled, and the controllables go safe."""
        self._feed.halt()
        self._stir()

    def reload(self) -> None:
        """Reads the plan's files again. After a `LoadError` the old plan goes on."""
        try:
            self._run.reload()
        finally:
            raise_postponed()
        self._stir()

    @property
    def ended(self) -> bool:
        """Whether the plan is over."""
        return self._end is not None

    def result(self) -> Any:
        """The value of a plan that has ended, or else its `Failure`, `PlanError` or `Stopped`."""
        match self._end:
            case ("succeeded", value):
                return value
            case ("failed", kind, detail, report):
                failure = Failure(kind, detail)
                failure.add_note(report)
                raise failure
            case ("error", report):
                raise PlanError(report)
            case None:
                raise RuntimeError("the plan has not ended")
            case _:
                raise Stopped("the plan was stopped")

    def step(self, now: float) -> float | None:
        """Runs the plan up to `now`, in seconds since it started. Gives the latest time for the next step, if any."""
        for call in list(self._calls.generators):
            attempt(self._calls.advance, call)
        for _ in range(ROUNDS):
            self._has_reports = False
            deadline, self._now = self._run.step(now), now
            self._deliver()
            if not self._has_reports:
                break
        raise_postponed()
        return now if self._has_reports else deadline

    async def run(self, period: float = 0.01) -> Any:
        """Runs the plan on the real clock, and gives its `result`. Generators get a turn at least once a `period`.

        If this is cancelled or a callback raises, the plan is stopped, and the exception goes on after the
        clean-ups. A second one halts the plan.
        """
        if self._wake is not None:
            raise RuntimeError("the plan is already being run")
        with grouped_interrupts():
            return await self._run_to_end(period)

    async def _run_to_end(self, period: float) -> Any:
        loop, stirred = asyncio.get_running_loop(), asyncio.Event()
        self._wake = lambda: loop.call_soon_threadsafe(stirred.set)
        start, interruption = time.monotonic() - self._now, None
        try:
            while not self.ended:
                try:
                    stirred.clear()
                    deadline = self.step(time.monotonic() - start)
                    delay = math.inf if deadline is None else start + deadline - time.monotonic()
                    if not self.ended:
                        await _sleep(stirred, min(delay, period) if self._calls.generators else delay)
                except GeneratorExit:
                    raise
                except BaseException as exception:  # noqa: BLE001
                    self._calls.spare_the_cancelled()
                    self.stop() if interruption is None else self.halt()
                    interruption = interruption or exception
            if self._calls.tasks and interruption is None:
                await asyncio.wait(self._calls.tasks.values(), timeout=GRACE)
        finally:
            self._wake = None
            self.close()
        if interruption is not None:
            raise interruption
        return self.result()

    def close(self) -> None:
        """Stops the plan, runs its clean-ups as far as they go without waiting, and halts it."""
        for end in (self.stop, self.halt):
            if not self.ended:
                end()
                attempt(self.step, self._now)
        self._calls.close()
        for name in self._commands:
            attempt(self._make_safe, name)
        raise_postponed()

    def __del__(self) -> None:
        # The collector may call this in the middle of another runtime's step.
        waiting = take_postponed()
        try:
            self.close()
        finally:
            postpone(waiting)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _stir(self) -> None:
        wake = self._wake
        if wake is not None:
            # Another thread may have closed the loop meanwhile.
            with contextlib.suppress(RuntimeError):
                wake()

    def _report(self, call: int, ending: Ending | None) -> None:
        self._run.report(call, ending)
        self._has_reports = True
        self._stir()

    def _deliver(self) -> None:
        while (message := self._run.next_message()) is not None:
            attempt(self._obey, message)

    def _command(self, name: str, value: Any) -> None:
        self._taken.pop(name, None)
        self._values[name] = value
        self._commands[name](value)
        self._taken[name] = value

    def _make_safe(self, name: str) -> None:
        """An exception may have come between the last command and its callback."""
        safe = self._run.get(name)
        if name not in self._taken or repr(self._taken[name]) != repr(safe):
            self._command(name, safe)

    def _obey(self, message: tuple[Any, ...]) -> None:
        match message:
            case ("start", call, action, arguments):
                self._calls.start(call, self._actions[action], arguments)
            case ("cancel", call):
                self._calls.cancel(call)
            case ("command", name, value):
                self._command(name, value)
            case ("print", line):
                self._on_print(line)
            case ("warning", text):
                warnings.warn(text, stacklevel=1)
            case _:
                self._end = message
