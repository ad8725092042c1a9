"""What a process offers to a plan."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterable
from os import PathLike
from typing import Any, TypeVar

from . import _core
from ._faults import Ending, ending_of
from ._postponed import postpone, raise_postponed
from ._runtime import Runtime

Path = str | PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])


def _name_of(function: Callable[..., Any], name: str | None) -> str:
    own = getattr(function, "__name__", "")
    if name is None and not own.isidentifier():
        raise TypeError(f"{function!r} has no name of its own; pass one as `name=`")
    return own.replace("_", "-") if name is None else name


def _arity(function: Callable[..., Any]) -> tuple[int, int]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Some built-in functions do not tell.
        return 0, sys.maxsize
    for it in parameters:
        if it.kind == it.KEYWORD_ONLY and it.default is it.empty:
            raise TypeError(f"arguments come by position, so `{it.name}` of {function!r} needs a default")
    placed = [it for it in parameters if it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)]
    is_open = any(it.kind == it.VAR_POSITIONAL for it in parameters)
    return sum(it.default is it.empty for it in placed), sys.maxsize if is_open else len(placed)


def _ensure_plain(function: Callable[..., Any] | None, advice: str) -> None:
    """Calling any other kind would only make an object, and run nothing."""
    kinds = (inspect.iscoroutinefunction, inspect.isasyncgenfunction, inspect.isgeneratorfunction)
    if any(is_kind(function) for is_kind in kinds):
        raise TypeError(f"{function!r} cannot wait or yield here; {advice}")


def _ensure_same_order(action: Callable[..., Any], name: str, declared: list[str]) -> None:
    with contextlib.suppress(ValueError):
        own = [parameter.replace("_", "-") for parameter in inspect.signature(action).parameters][: len(declared)]
        if own != declared and sorted(own) == sorted(declared):
            raise _core.LoadError(f"`{name}` is declared with ({', '.join(declared)}), but takes ({', '.join(own)})")


def _folders(folders: Path | Iterable[Path]) -> list[Path]:
    return [folders] if isinstance(folders, str | PathLike) else list(folders)


class Host:
    """Collects bindings, and loads plans. The load checks each binding against the plan's declaration."""

    def __init__(
        self,
        *,
        seed: int = 0,
        agent: str | None = None,
        environment: str | None = None,
        record: Path | None = None,
        allow_imports: Path | Iterable[Path] = (),
        allow_writes: Path | Iterable[Path] = (),
        on_print: Callable[[str], object] = print,
    ) -> None:
        _ensure_plain(on_print, "let it start a task")
        self._bindings = _core.Bindings(
            seed, agent, environment, record, _folders(allow_imports), _folders(allow_writes)
        )
        self._actions: dict[str, Callable[..., Any]] = {}
        self._commands: dict[str, Callable[[Any], object]] = {}
        self._on_print = on_print

    def parameter(self, name: str, value: object) -> None:
        """Sets one of the plan's `parameter`s. A plain number is in the stated unit."""
        self._bindings.parameter(name, value)

    def function(self, function: Function, name: str | None = None) -> Function:
        """Binds a `host fn`. The name is by default the function's own, with `-` for `_`."""
        _ensure_plain(function, "bind it with `action`")

        def call(*arguments: Any) -> Ending:
            try:
                return None, function(*arguments)
            except BaseException as exception:  # noqa: BLE001
                if not isinstance(exception, Exception):
                    postpone(exception)
                return ending_of(exception)

        self._bindings.function(_name_of(function, name), *_arity(function), call)
        return function

    def action(self, action: Function, name: str | None = None) -> Function:
        """Binds an action to an `async def`, to a generator, or to a function that is done when it returns."""
        if inspect.isasyncgenfunction(action):
            raise TypeError(f"{action!r} both awaits and yields; an action does one or the other")
        name = _name_of(action, name)
        self._bindings.action(name, *_arity(action))
        self._actions[name] = action
        return action

    def observables(self, *names: str) -> None:
        """Binds the names that `Runtime.set` will write."""
        for name in names:
            self._bindings.observable(name)

    def events(self, *names: str) -> None:
        """Binds the names that `Runtime.emit` will emit."""
        for name in names:
            self._bindings.event(name)

    def controllable(self, name: str, on_command: Callable[[Any], object] | None = None) -> None:
        """Binds a name for `Runtime.get`. `on_command` gets each new value, the safe one last."""
        _ensure_plain(on_command, "let it start a task")
        self._bindings.controllable(name)
        self._commands[name] = on_command or (lambda _: None)

    def load(self, text: str, name: str = "plan.rpl") -> Runtime:
        """Loads a plan from text, or raises `LoadError` with all that is wrong."""
        return self._start(lambda: self._bindings.load(name, text))

    def load_file(self, path: Path) -> Runtime:
        """Loads a plan from a file, or raises `LoadError` with all that is wrong."""
        return self._start(lambda: self._bindings.load_file(path))

    def _start(self, load: Callable[[], _core.Run]) -> Runtime:
        try:
            run = load()
        finally:
            raise_postponed()
        for name, declared in run.parameters().items():
            if name in self._actions:
                _ensure_same_order(self._actions[name], name, declared)
        return Runtime(run, self._actions, self._commands, self._on_print)
