"""Dask's own warnings go to the log of the run, and not to the terminal."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LIBRARIES = ("distributed", "dask_jobqueue", "tornado", "bokeh", "asyncio", "fdepth_dask")
_listeners: list[Callable[[str], None]] = []


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        for listener in list(_listeners):
            listener(f"{record.name}: {self.format(record)}")


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Take over the loggers of Dask and of the libraries below it."""
    # Dask gives some inner loggers, such as tornado.application, handlers of their own.
    names = {
        *_LIBRARIES,
        *(name for name in [*logging.root.manager.loggerDict] if name.split(".")[0] in _LIBRARIES),
    }
    loggers = [logging.getLogger(name) for name in names]
    before = [(logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.handlers = [_Forwarder(logging.WARNING)]
        logger.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"distributed\.|dask_jobqueue\.|bokeh\.")
            yield
    finally:
        for logger, (handlers, propagate) in zip(loggers, before, strict=True):
            logger.handlers = handlers
            logger.propagate = propagate


@contextmanager
def dask_warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Hand the libraries' warnings to `listener` while the block runs."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
