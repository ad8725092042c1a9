"""The ways in which a plan, or what it calls, goes wrong."""

import logging
from typing import Any

# None and a value, or a kind of failure and its detail.
Ending = tuple[str | None, Any]


class Failure(Exception):
    """A failure that a plan can catch. Raise one with a kind that the plan declares; one that ends a plan is raised."""

    def __init__(self, kind: str = "failure", detail: Any = None) -> None:
        super().__init__(kind, detail)
        self.kind = kind
        self.detail = detail

    def __str__(self) -> str:
        return str(self.kind) if self.detail is None else f"{self.kind}: {self.detail}"


class PlanError(Exception):
    """The plan has hit a bug, which the message shows at its source."""


class Stopped(Exception):
    """The plan was stopped or halted, and so has no value."""


def ending_of(exception: BaseException) -> Ending:
    if isinstance(exception, Failure):
        return str(exception.kind), exception.detail
    if isinstance(exception, Exception):
        # The plan may catch the failure and go on, and a bug would then leave no trace.
        logging.getLogger("rpl").warning("an exception becomes a failure in the plan", exc_info=exception)
    return "failure", f"{type(exception).__name__}: {exception}".removesuffix(": ")
