"""Run the parts of a search on all cores, with progress, until they end or the user interrupts them."""

import inspect
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from ...core import as_integer
from ...core._errors import KeywordError, suggest_names
from .._analysis._progress import progress_bar
from .._compiler._compiled import CompiledModel
from .._compiler._elements import whole_states
from .._compiler._model import Model
from .._expressions._callback import trouble
from .._results._run import Run
from .._results._validity import collecting_breaches
from .._runtime._simulate import simulate
from .._sweeps._dispatch import cores

RUN_OPTIONS = [
    name
    for name in inspect.signature(simulate).parameters
    if name not in ("system", "t", "progress", "sensitivities")
]
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Search:
    """A context that ends quietly at Ctrl-C, and then has `interrupted` set."""

    def __init__(self, name: str, workers: int | None, progress: bool) -> None:
        self._workers = cores() if workers is None else as_integer("workers", workers, 1)
        self._bar = progress_bar(name, None, progress)
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._running: dict[int, dict[str, Any]] = {}
        self.interrupted = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> bool:
        self._bar.close()
        self._stop.clear()
        self.interrupted = kind is KeyboardInterrupt
        return self.interrupted

    def count_trial(self) -> None:
        """Call this before each trial, in any thread. It ends the thread's work if the search is over."""
        if self._stop.is_set():
            raise KeyboardInterrupt
        with self._lock:
            self._bar.update()

    def map(self, function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Return the results in order, whatever the number of workers."""
        if self._workers == 1 or len(items) == 1:
            return [function(item) for item in items]

        def work(item: _Item) -> _Result:
            self._running[threading.get_ident()] = vars(trouble)  # its flag ends this thread's run
            return function(item)

        with ThreadPoolExecutor(self._workers) as pool:
            futures = []
            try:
                futures += [pool.submit(work, item) for item in items]
                while (state := wait(futures, 0.1, "FIRST_EXCEPTION")).not_done:
                    for future in state.done:
                        future.result()
                return [future.result() for future in futures]
            except BaseException:
                self._stop.set()
                while wait([future for future in futures if not future.cancel()], 0.01).not_done:
                    for flags in list(self._running.values()):
                        flags["interrupted"] = True
                raise
            finally:
                self._running.clear()


def check_options(caller: Callable[..., Any], options: Iterable[str]) -> None:
    """Refuse further keywords that are not for `simulate`."""
    own = list(inspect.signature(caller).parameters)[:-1]
    for name in sorted(set(options).difference(RUN_OPTIONS)):
        raise KeywordError(
            f"{caller.__name__} has no keyword {name!r}. {suggest_names(name, own + RUN_OPTIONS)}"
        )


def trial_run(
    model: CompiledModel, t: Any, parameters: Mapping[str, Any], initial: Mapping[str, Any], **options: Any
) -> Run:
    """Return a run that gives no warning of its validity. States may be set element by element."""
    with collecting_breaches():
        return final_run(model, t, parameters, initial, **options)


def final_run(
    model: CompiledModel, t: Any, parameters: Mapping[str, Any], initial: Mapping[str, Any], **options: Any
) -> Run:
    if any(name.endswith("]") for name in initial):
        initial = whole_states(model.with_parameters(parameters)[1], initial)
    return simulate(
        Model(model), t, parameters=parameters, initial=initial or None, progress=False, **options
    )
