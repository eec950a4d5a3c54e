"""Messages that name an option are worded once, and spelled for Python or for the shell."""

from collections.abc import Iterable

_UNSET = object()
_COMMANDS = {"corr_test": "corr", "trend_test": "trend"}


class Message(str):
    """Text in Python's spelling, which keeps its parts so that the shell can have its own.

    Adding any text to it gives another. Putting it into an f-string does not.
    """

    parts: tuple[tuple[str, str], ...]  # Each for Python and for the shell.

    def __new__(cls, *parts: tuple[str, str]) -> "Message":
        self = super().__new__(cls, "".join(python for python, _ in parts))
        self.parts = parts
        return self

    def __getnewargs__(self) -> tuple:
        return self.parts

    def __add__(self, other: str) -> "Message":
        return Message(*self.parts, *_parts(other))

    def __radd__(self, other: str) -> "Message":
        return Message(*_parts(other), *self.parts)


def _parts(text: str) -> tuple[tuple[str, str], ...]:
    return text.parts if isinstance(text, Message) else ((text, text),)


def for_shell(message: object) -> str:
    """Return a message, an error or a warning in the command line's spelling."""
    text = message.args[0] if isinstance(message, Exception) and len(message.args) == 1 else message
    return "".join(shell for _, shell in text.parts) if isinstance(text, Message) else str(message)


def either(python: str, shell: str) -> Message:
    """Return advice that differs between the two."""
    return Message((python, shell))


def option(name: str, value: object = _UNSET) -> Message:
    """Return an option's name, or an option set to a value: `period=12` and `--period 12`."""
    flag = f"--{name.replace('_', '-')}"
    if value is _UNSET:
        return either(name, flag)
    if isinstance(value, bool):
        return either(f"{name}={value}", flag if value else f"--no-{flag[2:]}")
    each = value if isinstance(value, tuple) else (value,)
    python = ", ".join(repr(v) if isinstance(v, str | None) else f"{v:.10g}" for v in each)
    shell = ":".join(v if isinstance(v, str) else "" if v is None else f"{v:.10g}" for v in each)
    return either(f"{name}=({python})" if each[1:] else f"{name}={python}", f"{flag} {shell}")


def function(name: str) -> Message:
    """Return a function's name, or the command that calls it."""
    return either(name, f"`critcorr {_COMMANDS[name]}`")


def joined(between: str, texts: Iterable[str]) -> Message:
    """Do as `str.join` does."""
    each = [part for text in texts for part in (*_parts(between), *_parts(text))]
    return Message(*each[len(_parts(between)) :])
