"""Connections that read past interim replies, such as `103 Early Hints`. Python's client skips only 100."""

import http.client
from typing import TypeVar

import urllib3
from urllib3 import connection

MAX_INTERIM_REPLIES = 100

Manager = TypeVar("Manager", bound=urllib3.PoolManager)


class FinalResponse(http.client.HTTPResponse):
    def begin(self) -> None:
        for _ in range(MAX_INTERIM_REPLIES + 1):
            super().begin()
            # After 101 the server is no longer speaking HTTP.
            if not 102 <= self.status < 200:
                return
            self.headers = None  # type: ignore[assignment]  # or `begin` takes the reply as read
        raise http.client.HTTPException(f"more than {MAX_INTERIM_REPLIES} interim replies")


class HTTPConnection(connection.HTTPConnection):
    response_class = FinalResponse


class HTTPSConnection(connection.HTTPSConnection):
    response_class = FinalResponse


class HTTPPool(urllib3.HTTPConnectionPool):
    ConnectionCls = HTTPConnection


class HTTPSPool(urllib3.HTTPSConnectionPool):
    ConnectionCls = HTTPSConnection


def skipped_by(manager: Manager) -> Manager:
    manager.pool_classes_by_scheme = {"http": HTTPPool, "https": HTTPSPool}
    return manager
