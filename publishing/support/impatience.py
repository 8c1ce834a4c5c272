"""A limit on waiting for a database server, kept by the client. One that is frozen would never apply its own."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg


@contextmanager
def cut_off_after(connection: psycopg.Connection[Any], seconds: float) -> Iterator[threading.Event]:
    """Whatever is waiting by then fails with `psycopg.OperationalError`. The event says whether that happened."""
    was_cut = threading.Event()
    with socket.socket(fileno=os.dup(connection.fileno())) as line:

        def cut() -> None:
            was_cut.set()
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(seconds, cut)
        timer.start()
        try:
            yield was_cut
        finally:
            timer.cancel()
            timer.join()
