"""The one database connection with which a web process hears of new ledger entries, for all its waiters."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from django.db import Error, connection

from publishing import ledger
from publishing.ledger import news

log = logging.getLogger(__name__)

# The ledger is looked at this often in any case. That finds a dead connection, and what an older release appended.
CHECK_SECONDS = 1


class Listener:
    """It calls back on its own thread. `on_start` gets a ledger position, after which `on_news` misses nothing."""

    def __init__(self, on_start: Callable[[int], object], on_news: Callable[[news.News], object]) -> None:
        self.on_start = on_start
        self.on_news = on_news
        self._is_listening = False
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._keep_listening, name="listener", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join(2 * CHECK_SECONDS)

    def _keep_listening(self) -> None:
        while not self._stopped.is_set():
            try:
                self._listen()
            except Exception as error:
                if self._is_listening:
                    log.warning("Waiting requests hear nothing until this web process has reconnected: %s", error)
                else:
                    self._stopped.wait(CHECK_SECONDS)
                self._is_listening = False
            with suppress(Error):
                connection.close()

    def _listen(self) -> None:
        news.listen()
        seen = ledger.position()
        self.on_start(seen)
        while not self._stopped.is_set():
            news.await_notice(CHECK_SECONDS)
            position = ledger.position()
            if position != seen:
                self.on_news(news.between(seen, position))
            seen = position
            self._is_listening = True
