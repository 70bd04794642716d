"""Dask's own warnings go to the log of the run, and not to the terminal."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: list[Callable[[str], None]] = []


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        for listener in list(_listeners):
            listener(f"{record.name}: {self.format(record)}")


@contextmanager
def quiet_dask() -> Iterator[None]:
    loggers = [
        logging.getLogger(name) for name in ("distributed", "dask_jobqueue", "tornado", "bokeh", "asyncio")
    ]
    before = [(logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.handlers, logger.propagate = [_Forwarder(logging.WARNING)], False
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"distributed\.|dask_jobqueue\.|bokeh\.")
            yield
    finally:
        for logger, (handlers, propagate) in zip(loggers, before, strict=True):
            logger.handlers, logger.propagate = handlers, propagate


@contextmanager
def dask_warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
