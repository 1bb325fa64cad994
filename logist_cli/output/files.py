"""Output files that appear whole, together, or not at all.

Each is written to a file with no name in the folder where it belongs, and named only once all are complete.
So a full disk or a killed process leaves nothing behind, and leaves earlier results as they were.
"""

import errno
import os
import secrets
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from logist_cli.common.errors import DataError, UsageError

_EXTENSIONS = {".csv": "csv", ".tsv": "tsv", ".parquet": "parquet", ".json": "json", ".txt": "csv", "": "csv"}


def format_of(path: str, option: str) -> str:
    extension = os.path.splitext(path)[1].lower()
    if extension not in _EXTENSIONS:
        raise UsageError(f"{option} cannot write {path}. End the name in .csv, .tsv, .parquet or .json.")
    return _EXTENSIONS[extension]


class OutputFiles:
    def __init__(self, inputs: Iterable[str]) -> None:
        self._inputs = [path for path in inputs if path != "-"]
        self._identities = {identity for path in inputs if (identity := _identity(0 if path == "-" else path))}
        self._new_folder: str | None = None
        self._reserved: set[str] = set()
        self._staged: dict[str, _Staged] = {}
        self._obsolete: list[str] = []

    def reserve_folder(self, folder: str, names: Iterable[str]) -> None:
        """Unlike the folder of any other output, this one is made if need be."""
        self._new_folder = os.path.realpath(folder)
        for name in names:
            self.reserve(os.path.join(folder, name))

    def reserve(self, path: str) -> None:
        """Find out now, before any work, whether this file could be written."""
        if path in ("", "-"):
            raise UsageError("An output needs a file name. For standard output, name /dev/stdout.")
        if self.is_input(path):
            raise UsageError(f"{path} is an input, or inside one, and is never replaced. Choose another name.")
        if os.path.realpath(path) in self._reserved and not _is_stream(path):
            raise UsageError(f"Two outputs would both be written to {path}. Give each a name of its own.")
        self._reserved.add(os.path.realpath(path))
        with _writing(path):
            if os.path.isdir(path):
                raise OSError(errno.EISDIR, "it is a folder")
            if os.path.exists(path) and not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only")
            folder = os.path.dirname(os.path.realpath(path))
            if not (os.path.isdir(folder) or folder == self._new_folder):
                raise OSError(errno.ENOENT, "its folder does not exist")
            _Staged(path).file.close()

    def is_input(self, path: str) -> bool:
        real = os.path.realpath(path)
        folders = [os.path.join(os.path.realpath(folder), "") for folder in self._inputs if os.path.isdir(folder)]
        return _identity(path) in self._identities or real.startswith(tuple(folders))

    @contextmanager
    def writing(self, path: str) -> Iterator[IO[bytes]]:
        with _writing(path):
            staged = self._staged[path] = _Staged(path)
            yield staged.file
            staged.file.flush()

    def remove_on_commit(self, path: str) -> None:
        if not self.is_input(path) and path not in self._staged:
            self._obsolete.append(path)

    def commit(self) -> None:
        streams = [path for path in self._staged if _is_stream(path)]
        with _uninterrupted():
            self._publish({path: staged for path, staged in self._staged.items() if path not in streams})
        for path in streams:
            with _writing(path), open(path, "ab") as target:
                self._staged[path].copy_to(target)

    def _publish(self, files: dict[str, "_Staged"]) -> None:
        """Everything that could fail comes before the first rename."""
        hidden: dict[str, str] = {}
        try:
            for path, staged in files.items():
                with _writing(path):
                    hidden[path] = os.path.join(os.path.dirname(staged.target), f".logist-{secrets.token_hex(8)}")
                    staged.name_as(hidden[path])
            for path, name in hidden.items():
                with _writing(path):
                    os.replace(name, files[path].target)
        except BaseException:
            _remove(hidden.values())
            raise
        _remove(self._obsolete)


class _Staged:
    def __init__(self, path: str) -> None:
        self.target = os.path.realpath(path)
        folder = tempfile.gettempdir() if _is_stream(path) else os.path.dirname(self.target)
        while not os.path.exists(folder):
            folder = os.path.dirname(folder)
        try:
            self.file: IO[bytes] = os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
        except (AttributeError, OSError):  # not Linux, or a file system without the feature
            self.file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 - kept until the commit

    def name_as(self, name: str) -> None:
        os.makedirs(os.path.dirname(name), exist_ok=True)
        try:
            os.link(f"/proc/self/fd/{self.file.fileno()}", name, src_dir_fd=self.file.fileno(), follow_symlinks=True)
        except (OSError, NotImplementedError):
            with open(name, "xb") as copy:
                self.copy_to(copy)
        if os.path.exists(self.target):
            shutil.copymode(self.target, name)

    def copy_to(self, target: IO[bytes]) -> None:
        self.file.seek(0)
        shutil.copyfileobj(self.file, target)


def _remove(paths: Iterable[str]) -> None:
    for path in paths:
        with suppress(OSError):
            os.unlink(path)


def _is_stream(path: str) -> bool:
    """A pipe or a device, which is written to rather than replaced."""
    return path.startswith(("/dev/std", "/dev/fd/")) or (os.path.exists(path) and not os.path.isfile(path))


def _identity(file: str | int) -> tuple[int, int] | None:
    try:
        found = os.stat(file)
    except OSError:
        return None
    return (found.st_dev, found.st_ino) if os.path.isfile(file) else None


@contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and `kill` until every file has its name."""
    caught: list[int] = []
    on_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if sys.platform != "win32" else [])] if on_main else []
    previous = {number: signal.signal(number, lambda got, _: caught.append(got)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for got in caught:
            signal.raise_signal(got)
