"""A line on the terminal that shows what a long design or proof is doing."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_DELAY, _REFRESH = 1.0, 0.25  # in seconds; work that ends within the delay shows nothing


@contextmanager
def progress(task: str) -> Iterator[None]:
    """Show the task, its time so far and wsncore's latest log message, if stderr is a terminal."""
    from tqdm import tqdm

    layout = "{desc} [{elapsed}{postfix}]"
    line = tqdm(desc=task, bar_format=layout, delay=_DELAY, miniters=0, leave=False, disable=None)
    if line.disable:
        yield
        return

    class Latest(logging.Handler):
        """Keeps the last message for the next refresh."""

        def emit(self, record: logging.LogRecord) -> None:
            """Put the message on the line."""
            line.set_postfix_str(record.getMessage(), refresh=False)

    def tick() -> None:  # in a thread, since one step of a large problem can take seconds
        while not finished.wait(_REFRESH):
            line.update(0)

    logger, handler, finished = logging.getLogger("wsncore"), Latest(), threading.Event()
    level, clock = logger.level, threading.Thread(target=tick, daemon=True)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    clock.start()
    try:
        yield
    finally:
        finished.set()
        clock.join()
        logger.removeHandler(handler)
        logger.setLevel(level)
        line.close()
