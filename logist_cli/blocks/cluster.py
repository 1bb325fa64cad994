"""The engine for a Dask cluster. Workers keep the blocks; this process holds only their names."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from logist_cli import __version__
from logist_cli.blocks.block import Block
from logist_cli.blocks.engine import Builder, Handle, quietly, stored
from logist_cli.blocks.storage import Store
from logist_cli.common.budget import Budget
from logist_cli.common.errors import DataError, UsageError

T = TypeVar("T")
CONNECT_SECONDS = 5
# How long a fit waits for a worker, at the start or after losing the last one.
WORKER_SECONDS = 15
# Results fetched at a time.
_GATHERED = 64


@dataclass(frozen=True)
class _Remote:
    future: Any
    size: int


class ClusterEngine:
    def __init__(self, address: str, budget: Budget) -> None:
        self.budget = budget
        self.share_bytes: int | None = 4 * budget.block_bytes
        self._address = address
        self._client = _connect(address)
        try:
            self._await_worker()
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def run(self, task: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        return self._results(self._submit(_Task(quietly, task), calls))

    def build(self, task: Builder[T], calls: Iterable[tuple[Any, ...]]) -> Iterator[tuple[Sequence[Handle], T]]:
        built = self._submit(_Task(_build, task), calls)
        reports = list(self._results(self._map(_sizes_and_report, built)))
        # Each block gets a future of its own, so that moving one does not move its siblings.
        wanted = [(future, i) for future, (sizes, _) in zip(built, reports, strict=True) for i in range(len(sizes))]
        blocks = iter(self._map(_block, *zip(*wanted, strict=True)) if wanted else [])
        return iter([([_Remote(next(blocks), size) for size in sizes], report) for sizes, report in reports])

    def close(self) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def _submit(self, task: "_Task", calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        arguments = [[_sendable(argument) for argument in call] for call in calls]
        return self._map(task, *zip(*arguments, strict=True)) if arguments else []

    def _map(self, task: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
        # Tasks are pure, so Dask can remake what a lost worker held; but hashing their arguments is slow.
        with self._talking():
            return list(self._client.map(task, *arguments, pure=False))

    def _results(self, futures: list[Any]) -> Iterator[Any]:
        for start in range(0, len(futures), _GATHERED):
            with self._talking():
                for future in futures[start : start + _GATHERED]:
                    self._await(future)
                results = self._client.gather(futures[start : start + _GATHERED])
            yield from results

    def _await(self, future: Any) -> None:
        """Dask would wait for ever on a cluster that has lost its last worker."""
        while not future.done():
            try:
                future.exception(timeout=CONNECT_SECONDS)
            except TimeoutError:
                self._await_worker()

    def _await_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise DataError(
                f"The scheduler at {self._address} has no workers. Start one with: dask worker {self._address}"
            ) from error

    def _check_workers(self) -> None:
        # Defined here so that it travels by value, and so runs even where the package is absent.
        def prepare() -> str | None:
            try:
                from threadpoolctl import threadpool_limits

                import logist_cli.blocks.cluster
            except ImportError:
                return None
            threadpool_limits(1, "blas")
            return logist_cli.__version__

        with self._talking():
            versions = self._client.run(prepare)
            versions[f"scheduler {self._address}"] = self._client.run_on_scheduler(prepare)
        for process, version in versions.items():
            if version != __version__:
                has = f"has logist {version}" if version else "does not have logist installed"
                place = process if process.startswith("scheduler") else f"worker {process}"
                raise DataError(f"The {place} {has}. Install logist {__version__} there, and restart it.")

    @contextmanager
    def _talking(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker as error:
            raise DataError("Workers keep dying on one task. Give them more memory, or lower --memory.") from error
        except (OSError, CancelledError, ClosedClientError) as error:
            raise DataError(f"Lost the scheduler at {self._address} ({error}).") from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise UsageError('--scheduler needs Dask. In the logist folder, run: pip install ".[cluster]"') from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise UsageError(f"--scheduler {address} cannot be used: {error}") from error
    except (OSError, RuntimeError) as error:
        raise DataError(
            f"Cannot reach a Dask scheduler at {address}. Check the address, and that `dask scheduler` is running."
        ) from error


def _sendable(argument: Any) -> Any:
    if isinstance(argument, _Remote):
        return argument.future
    if isinstance(argument, list) and argument and isinstance(argument[0], _Remote):
        return [handle.future for handle in argument]
    return _Opaque(argument)


class _Opaque:
    """Hides an argument from Dask, which would take apart any tuple or data class in search of futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


class _Task:
    __name__ = "logist"

    def __init__(self, runner: Callable[..., Any], task: Callable[..., Any]) -> None:
        self._runner, self._task = runner, task

    def __call__(self, *arguments: Any) -> Any:
        return self._runner(self._task, *(a.value if isinstance(a, _Opaque) else a for a in arguments))


def _build(task: Builder[T], *arguments: Any) -> tuple[list[Block], T]:
    return quietly(stored, Store(None), task, *arguments)


def _sizes_and_report(built: tuple[list[Block], T]) -> tuple[list[int], T]:
    return [block.size for block in built[0]], built[1]


def _block(built: tuple[list[Block], Any], index: int) -> Block:
    return built[0][index]
