"""Where a sweep's draws run: in this process, in local processes, or on Dask."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import joblib
import psutil
from threadpoolctl import ThreadpoolController

from wsnlab import installed
from wsnlab.experiments.record import context, reads

_DASK_BATCH = 5000  # tasks that the scheduler holds at once
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def run_all(
    function: Callable[[Any], Any], items: Sequence[Any], jobs: int | None, scheduler: str | None
) -> Iterator[Any]:
    """Yield `function(item)` for each item, in any order."""
    address = os.environ.get(context.SCHEDULER) if scheduler is None else scheduler
    jobs = int(os.environ.get(context.JOBS, -1)) if jobs is None else jobs
    task = partial(_call, function, os.getpid(), bool(context.work_folder()))
    for result, read in _on_dask(task, items, address) if address else _here(task, items, jobs):
        reads.log(read)
        yield result


def _here(task: Callable[[Any], Any], items: Sequence[Any], jobs: int) -> Iterator[Any]:
    local = {"inner_max_num_threads": 1, "initializer": _exit_with, "initargs": (os.getpid(),)}
    # The safe path keeps a file such as signal.py in the working directory from breaking a worker.
    with joblib.parallel_config("loky", n_jobs=jobs, **local), _environment(PYTHONSAFEPATH="1"):
        yield from joblib.Parallel(return_as="generator")(map(joblib.delayed(task), items))


def _on_dask(task: Callable[[Any], Any], items: Sequence[Any], address: str) -> Iterator[Any]:
    with connect(address) as client:
        import cloudpickle
        from distributed import as_completed

        packed = client.submit(bytes, _pack(task), pure=False)  # sent once, and restored if lost
        for first in range(0, len(items), _DASK_BATCH):
            # As bytes, so that Dask itself never has to import our code.
            batch = [cloudpickle.dumps(item) for item in items[first : first + _DASK_BATCH]]
            futures = client.map(_worker_entry(), [packed] * len(batch), batch, pure=False)
            yield from (future.result() for future in as_completed(futures))


def _call(function: Callable[[Any], Any], driver: int, watched: bool, item: Any) -> tuple[Any, Any]:
    if watched and os.getpid() != driver:
        reads.watch()
    return function(item), dict(reads.seen)


def _exit_with(parent: int) -> None:
    """A killed process cannot stop its workers, so they watch it."""

    def wait() -> None:
        # Not os.getppid(), which on Windows names a launcher, and never changes.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold every BLAS to one thread, also one that is loaded meanwhile, as SCS's own may be.

    Use it in a `with` block around a timing. A sweep does so by itself.

    Yields
    ------
    None
        The limit ends with the block.
    """
    with _thread_pools(len(sys.modules)).limit(limits=1), _environment(**_ONE_THREAD):
        yield


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so look again only after an import."""
    return ThreadpoolController()


@contextmanager
def _environment(**variables: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _pack(function: Callable[[Any], Any]) -> bytes:
    """Pickle `function` together with the code of the user's own modules, which workers lack."""
    import cloudpickle

    own = _own_modules()
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"the sweep cannot be sent to Dask: {error}; run it locally") from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _own_modules() -> list[ModuleType]:
    """The modules and packages in the working directory, or beside the notebook or script."""
    script = getattr(sys.modules["__main__"], "__file__", "")
    homes = [".", os.environ.get(context.BESIDE, "."), os.path.dirname(script)]
    folders, own = {Path(home).resolve() for home in homes}, []
    ours = [package.name for package in installed.PACKAGES]
    for name, module in list(sys.modules.items()):
        spec = None if "." in name or name in ours else getattr(module, "__spec__", None)
        if spec and spec.name == name:
            places = spec.submodule_search_locations or [spec.origin] * spec.has_location
            if any(Path(str(place)).resolve().parent in folders for place in places):
                own.append(module)
    return own


def _worker_entry(who: str = "a Dask worker") -> Callable[..., Any]:
    """The function that Dask runs: it checks the code there, and then does a task, if given one.

    Dask hangs on a task that it cannot unpickle. A nested function is pickled with its code, so
    every worker can load this one, and what goes wrong inside it is an ordinary error.
    """
    expected = installed.CODE

    def enter(packed: bytes | None = None, item: bytes = b"") -> Any:
        try:
            from wsnlab.installed import CODE as found
        except ImportError:
            found = "an older wsncore, or none"
        if found != expected:
            raise ValueError(
                f"{who} runs {found}, and this machine {expected}; "
                "install the same code on every worker and on the scheduler, and restart them"
            )
        if packed is None:
            return None
        try:
            function = pickle.loads(packed)
        except Exception as error:
            raise ValueError(
                f"a Dask worker cannot load the sweep ({error}); install that on every worker"
            ) from None
        return function(pickle.loads(item))

    return enter


def connect(address: str, timeout: float = 3) -> Any:
    """A client of the Dask scheduler at `address`. It and its workers must run this very code."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs Dask; install wsncore with its [dask] extra") from None
    try:
        client = Client(address, timeout=timeout)
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address!r}; start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT"
        ) from error
    try:
        _require_our_code(client, address, patience=3 * timeout)
    except BaseException:
        client.close()
        raise
    return client


def _require_our_code(client: Any, address: str, patience: float) -> None:
    client.run_on_scheduler(_worker_entry("the Dask scheduler"))
    try:
        client.wait_for_workers(1, timeout=patience)
    except TimeoutError:
        raise ValueError(
            f"the scheduler at {address!r} has no worker; start one with `dask worker {address}`"
        ) from None
    for worker, fault in client.run(_worker_entry(), on_error="return").items():
        if fault:
            raise ValueError(f"{worker}: {fault}")
