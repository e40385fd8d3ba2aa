"""The commands' figures and files. All is made in memory, so a killed run leaves nothing."""

import io
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..support.files import replacing

COMPONENTS = ("radial", "along_track", "cross_track")


def new_figure(rows: int, height: float, title: str) -> tuple[Any, Any]:
    """Return a figure and its axes, one above the other."""
    from matplotlib.figure import Figure  # not pyplot, which may want a screen

    figure = Figure(figsize=(8, height), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, sharex=True)


def rendered(figure: Any, path: Path) -> bytes:
    """Return a figure in the format that a path's ending names."""
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower())
    return content.getvalue()


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Write some files; none is replaced until all are written."""
    with _termination_held(), ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(replacing(path)).write_bytes(content)


@contextmanager
def _termination_held() -> Iterator[None]:
    """Put off SIGTERM and SIGHUP to the end of the block."""
    received: list[int] = []
    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():  # no other may set handlers
                for number in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
                    before = signal.signal(number, lambda which, _: received.append(which))
                    stack.callback(signal.signal, number, before or signal.SIG_DFL)
            yield
    finally:
        for which in received:
            signal.raise_signal(which)
