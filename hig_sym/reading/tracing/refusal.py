"""Why a function cannot be recorded, and at which of the user's lines."""

import linecache
import sys
from collections.abc import Iterable
from contextvars import ContextVar
from types import CodeType, FrameType

_LIBRARIES = sys.stdlib_module_names | {"hig_sym", "numpy", "scipy", "numba", "pandas"}
RANDOM = "draws random numbers. Draw them once, outside the function"


class Refusal(BaseException):
    """It is no Exception, so that the user's `except Exception` lets it pass."""

    def __init__(self, reason: str, place: str = "") -> None:
        super().__init__(reason)
        self.reason, self.place = reason, place


# A bare `except` swallows anything, so each refusal is also noted here, and raised again after the run.
RAISED: ContextVar[list[Refusal]] = ContextVar("refusals")


def refusal(reason: str, kind: type[Refusal] = Refusal) -> Refusal:
    """A refusal at the line that is running. `reason` goes on from "it"."""
    error = kind(reason, current_line())
    RAISED.get([]).append(error)
    return error


def is_library(module: object) -> bool:
    """Whether the module of this name belongs to Python or to a library that the recorder knows."""
    if not isinstance(module, str) or (package := module.partition(".")[0]) not in _LIBRARIES:
        return False
    # A user's module may have the name of one of Python's, such as `code` or `profile`.
    path = getattr(sys.modules.get(package), "__file__", None)
    return package not in sys.stdlib_module_names or path is None or path.startswith(_STANDARD_FOLDERS)


_STANDARD_FOLDERS = (linecache.__file__.removesuffix("linecache.py"), sys.base_prefix, sys.base_exec_prefix)


def running_frames() -> Iterable[FrameType]:
    """The frames of the function that is being recorded, innermost first."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__") != "hig_sym.reading.tracing.paths":
        yield frame
        frame = frame.f_back


def current_line() -> str:
    return users_line((frame, frame.f_lineno) for frame in running_frames())


def users_line(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The first of these lines that is not a library's."""
    for frame, line in frames:
        if not is_library(frame.f_globals.get("__name__")):
            return describe_line(frame.f_code, line)
    return ""


def describe_line(code: CodeType, line: int) -> str:
    text = linecache.getline(code.co_filename, line).strip()
    return f'File "{code.co_filename}", line {line}' + (f": {text[:120]}" if text else "")
