"""Our page of the dashboard, as it lives in a scheduler. Drivers post their runs to it."""

import asyncio
import json
import secrets
import sys
import time
from contextlib import suppress
from functools import cache
from typing import Any

import jinja2
from distributed import Scheduler, SchedulerPlugin
from tornado import web

from fdepth_dask.cluster.supply import JOBS_KEY, Crew
from fdepth_dask.support.wording import duration

PAGE = "runs"
POST = "fdepth_dask_post"
_NAME = "fdepth-dask-runs-page"
_ENDED_RUNS_KEPT = 50
_WAIT_SECONDS = 2


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(loader=jinja2.PackageLoader("fdepth_dask.runs"), autoescape=True)
    environment.filters |= {"duration": duration, "crew": lambda fields: Crew(**fields)}
    return environment.get_template("dashboard.html")


class _PageHandler(web.RequestHandler):
    def initialize(self, page: "_RunsPage") -> None:
        self.page = page

    async def get(self) -> None:
        await self.page.news(self.get_argument("after", ""))
        scheduler = self.page.scheduler
        nonce = secrets.token_hex(16)
        self.set_header(
            "Content-Security-Policy",
            f"default-src 'none'; connect-src 'self'; img-src data:; style-src 'unsafe-inline'; "
            f"script-src 'nonce-{nonce}'",
        )
        self.set_header("Cache-Control", "no-store")
        crew = scheduler.task_metadata.get(JOBS_KEY, {}) | {"ready": len(scheduler.running)}
        runs = [run for _, run in self.page.runs.values()]
        self.write(
            _template()
            .render(runs=runs, crew=crew, version=self.page.version, nonce=nonce)
            .encode(errors="replace")
        )
        with suppress(OSError):
            await self.finish()
        self.page.served.set()


class _RunsPage(SchedulerPlugin):
    """It stays as long as it has a poster, and then leaves the scheduler as it was."""

    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        # Each poster's client; and by its directory, each run with its poster.
        self.posters: dict[str, str] = {}
        self.runs: dict[str, tuple[str, dict[str, Any]]] = {}
        # Counts the posts. A browser asks for what follows the one that it has, since a hidden tab has no
        # timers.
        self.version = 0
        self._posted, self.served = asyncio.Event(), asyncio.Event()
        self._asked_at = float("-inf")
        # The dashboard may be served under a prefix.
        self.application = web.Application([(f"(?:/.*)?/{PAGE}", _PageHandler, {"page": self})])
        scheduler.http_application.add_application(self.application)
        scheduler.handlers[POST] = self.post
        scheduler.add_plugin(self, name=_NAME)
        _dasks_menu(scheduler).insert(0, PAGE)

    async def news(self, known: str) -> None:
        """Wait a while for a post after the `known` one."""
        if known:
            self._asked_at = time.monotonic()
        if known == str(self.version):
            with suppress(TimeoutError):
                await asyncio.wait_for(self._posted.wait(), _WAIT_SECONDS)

    async def post(self, poster: str, runs: str, last: bool) -> None:
        if poster not in self.posters:
            return
        self.runs |= {run["path"]: (poster, run) for run in json.loads(runs)}
        self.version += 1
        self._posted.set()
        self._posted, self.served = asyncio.Event(), asyncio.Event()
        if last and time.monotonic() - self._asked_at < 2 * _WAIT_SECONDS:
            # Whoever watches gets the end before the page goes.
            with suppress(TimeoutError):
                await asyncio.wait_for(self.served.wait(), _WAIT_SECONDS)
        if last and poster in self.posters:
            self._leave(poster)

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        for poster in [poster for poster, its_client in self.posters.items() if its_client == client]:
            self._leave(poster)

    def _leave(self, poster: str) -> None:
        del self.posters[poster]
        for its_poster, run in self.runs.values():
            if its_poster == poster and run["state"] == "running":
                run["state"] = "stopped"
        ended = [path for path, (its_poster, _) in self.runs.items() if its_poster not in self.posters]
        for path in ended[:-_ENDED_RUNS_KEPT]:
            del self.runs[path]
        if not self.posters:
            self.scheduler.http_application.applications.remove(self.application)
            del self.scheduler.handlers[POST]
            self.scheduler.remove_plugin(_NAME)
            with suppress(ValueError):
                _dasks_menu(self.scheduler).remove(PAGE)


def _dasks_menu(scheduler: Scheduler) -> list[str]:
    """The pages that Dask's own link to. A scheduler without a dashboard has none."""
    variables = getattr(sys.modules.get("distributed.dashboard.scheduler"), "template_variables", {})
    if callable(variables):  # Newer releases keep one menu for each scheduler.
        variables = variables(scheduler)
    pages: list[str] = variables.get("pages", [])
    return pages


def enrol(poster: str, client: str, dask_scheduler: Scheduler) -> None:
    """Runs in the scheduler. The first poster sets the page up."""
    page = dask_scheduler.plugins.get(_NAME)
    (page if isinstance(page, _RunsPage) else _RunsPage(dask_scheduler)).posters[poster] = client
