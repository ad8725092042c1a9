"""The first exception from a callback waits here until the plan's cancels and commands have all been passed on."""

import threading
from collections.abc import Callable


class _Postponed(threading.local):
    exception: BaseException | None = None


_postponed = _Postponed()


def postpone(exception: BaseException | None) -> None:
    if _postponed.exception is None:
        _postponed.exception = exception


def attempt(work: Callable[..., object], *arguments: object) -> None:
    try:
        work(*arguments)
    except BaseException as exception:  # noqa: BLE001
        postpone(exception)


def take_postponed() -> BaseException | None:
    exception, _postponed.exception = _postponed.exception, None
    return exception


def raise_postponed() -> None:
    exception = take_postponed()
    if exception is not None:
        raise exception
