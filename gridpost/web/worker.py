"""One web process: Uvicorn, as a Gunicorn worker."""

import os
import resource
from contextlib import suppress

import uvicorn
import uvloop
from gunicorn.workers import base


class Worker(base.Worker):
    def run(self) -> None:
        # These need Django, which Gunicorn loads after this module.
        from gridpost.web.connection import MAX_HEAD_BYTES, Connection
        from gridpost.web.exchange import Application

        _allow_many_files()
        application = Application(self.wsgi, self.cfg.threads, self.cfg.worker_connections)
        config = uvicorn.Config(
            application,
            http=Connection,
            h11_max_incomplete_event_size=MAX_HEAD_BYTES,
            ws="none",
            lifespan="off",
            backlog=self.cfg.backlog,
            # Gridpost decides for itself which proxies to believe, and writes its own log.
            proxy_headers=False,
            server_header=False,
            access_log=False,
            log_config=None,
            log_level="error",
            callback_notify=self._report_to_gunicorn,
            timeout_notify=0,
            timeout_graceful_shutdown=self.cfg.graceful_timeout,
        )
        self.server = uvicorn.Server(config)
        application.watermark.start()
        uvloop.run(self.server.serve([listener.sock for listener in self.sockets]))
        application.waiters.close()

    async def _report_to_gunicorn(self) -> None:
        self.notify()
        # An orphan would keep hold of the port.
        if not self.alive or os.getppid() != self.ppid:
            self.server.should_exit = True


def _allow_many_files() -> None:
    """A connection may have a file or two open beside its socket, and the usual limit is 1,024."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
