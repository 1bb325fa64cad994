"""Notes, warnings and progress. Any floor may speak; only the command line decides what is shown."""

from collections.abc import Iterator
from contextlib import contextmanager


class Listener:
    """Hears everything and shows nothing."""

    def say(self, kind: str, text: str) -> None:
        """`kind` is note, warning or error."""

    def progress(self, label: str, fraction: float | None) -> None:
        """`fraction` is None when the end is not known."""


_listener = Listener()
_subjects: list[str] = []


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    global _listener
    previous, _listener = _listener, listener
    try:
        yield
    finally:
        _listener = previous


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Start every message with the data set, BY group or model that it concerns."""
    _subjects.append(subject)
    try:
        yield
    finally:
        _subjects.pop()


def note(text: str) -> None:
    _listener.say("note", _in_context(text))


def warn(text: str) -> None:
    _listener.say("warning", _in_context(text))


def error(text: str) -> None:
    _listener.say("error", _in_context(text))


def progress(label: str, fraction: float | None = None) -> None:
    _listener.progress(_in_context(label), fraction)


def _in_context(text: str) -> str:
    return "".join(f"{subject}: " for subject in _subjects if subject and not text.startswith(subject)) + text
