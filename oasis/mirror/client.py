"""Polite requests to one server."""

import re
import time
import urllib.request
from collections.abc import Callable
from datetime import timedelta
from functools import cached_property
from typing import IO, Any
from urllib.parse import unquote, urljoin, urlsplit

import urllib3
from django.utils import timezone
from urllib3 import exceptions

from oasis.models import Upstream
from publishing.intake import limits, sources
from publishing.support import interim, locks, retry_after
from publishing.support.conf import Setting
from publishing.support.faults import Refused

PAUSE = Setting("GRIDPOST_MIRROR_PAUSE", 5.0, "Seconds between the mirror's requests, unless --pause says otherwise.")
TIMEOUT = Setting("GRIDPOST_MIRROR_TIMEOUT", 120.0, "Seconds of silence after which the mirror gives up a request.")
ATTEMPTS = Setting("GRIDPOST_MIRROR_ATTEMPTS", 8, "How often the mirror command tries one request.")
REPLY_BYTES = Setting("GRIDPOST_MIRROR_REPLY_BYTES", 2 << 30, "The largest reply that the mirror takes.")

SHORTEST_BACKOFF, LONGEST_BACKOFF = 0.25, 600
TIMEOUTS_A_REPLY = 15
MAX_REDIRECTS = 5
UNREACHABLE_ATTEMPTS = 3
LOOPBACK = ("localhost", "127.0.0.1", "::1")
PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
PASSING_CODES = {1003, 1006, 1007, 1008, 1009, 1010, 1012, 1013, 1015}
ERROR = re.compile(r"<(?:\w+:)?ERR_CODE>\s*(\d{1,6})\s*<(?:.*?ERR_DESC>([^<]*))?", re.DOTALL)


class Failure(Exception):
    """The request got no usable answer."""


class Answered(Failure):
    """An error zip."""

    def __init__(self, code: int, description: str) -> None:
        super().__init__(f"error {code}: {description}")
        self.code = code


class Passing(Failure):
    """Worth trying again."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(message)
        self.wait = wait


class Unreachable(Passing):
    """No other request would do better."""


class Rejected(Failure):
    """An HTTP status that trying again would not change."""


class StayPut(urllib.request.HTTPRedirectHandler):
    """For `Client.opener`."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        """With no request to follow it with, a redirect is raised like any other status."""


def base_url(given: str) -> str:
    """The server's root. Raises ValueError. It is published as the data's source, so it may hold no secret."""
    parts = urlsplit(given.strip())
    is_plain = given.isascii() and given.isprintable() and " " not in given.strip()
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or not is_plain:
        raise ValueError("it must be an http or https URL")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("it must have no user, password or query")
    path = re.sub(r"(/oasisapi(/SingleZip|/GroupZip)?)?/*$", "", parts.path, count=1)
    return f"{parts.scheme}://{parts.netloc.lower()}{path}"


class Client:
    def __init__(self, upstream: Upstream, attempts: int, say: Callable[[str], None]) -> None:
        self.upstream, self.attempts, self.say = upstream, attempts, say
        self.base = upstream.redirected_to or upstream.url
        self.was_offered_feed = False

    @cached_property
    def opener(self) -> urllib.request.OpenerDirector:
        """Kept for programs written against 1.0. The mirror's own requests go through urllib3."""
        is_local = urlsplit(self.base).hostname in LOOPBACK
        return urllib.request.build_opener(StayPut, urllib.request.ProxyHandler({} if is_local else None))

    def seconds_to_wait(self) -> float:
        self.upstream.refresh_from_db(fields=["next_request_at"])
        ahead = (self.upstream.next_request_at or timezone.now()) - timezone.now()
        return min(max(ahead.total_seconds(), 0), max(LONGEST_BACKOFF, self.upstream.pause))

    def fetch(self, path: str, into: IO[bytes]) -> None:
        """Leave a zip of data in the file, or raise `Failure`."""
        remembered = self.base
        try:
            self._follow(path, into)
        except (Unreachable, Rejected):
            if remembered == self.upstream.url:
                raise
            # The redirect may have been withdrawn since.
            self._move_to(self.upstream.url)
            self._follow(path, into)

    def _follow(self, path: str, into: IO[bytes]) -> None:
        url = self.base + path
        for _ in range(MAX_REDIRECTS + 1):
            location = self._with_retries(url, into)
            if location is None:
                return
            url = _allowed(url, location)
            if url.endswith(path):
                self._move_to(url.removesuffix(path))
        self._move_to(self.upstream.url)
        raise Failure("the server redirects in a loop")

    def _move_to(self, base: str) -> None:
        if base != self.base:
            self.base = base
            self.upstream.redirected_to = "" if base == self.upstream.url else base
            self.upstream.save(update_fields=["redirected_to"])

    def _with_retries(self, url: str, into: IO[bytes]) -> str | None:
        """Every request waits for the pause, whether it is a first try, a retry or a redirect."""
        attempt = 0
        while True:
            attempt += 1
            with locks.alone(f"upstream {self.upstream.pk}", wait=True):
                time.sleep(self.seconds_to_wait())
                self._rest(self.upstream.pause)  # stands if this process is killed
                wait = self.upstream.pause
                try:
                    return self._attempt(url, into)
                except Passing as error:
                    doubled = max(wait, SHORTEST_BACKOFF) * 2 ** min(attempt - 1, 12)
                    wait = max(wait, min(max(doubled, error.wait), LONGEST_BACKOFF))
                    if attempt >= self.attempts or (isinstance(error, Unreachable) and attempt >= UNREACHABLE_ATTEMPTS):
                        raise
                    self.say(f"  {error}; trying again in {wait:g} s")
                finally:
                    self._rest(wait)

    def _rest(self, seconds: float) -> None:
        self.upstream.next_request_at = timezone.now() + timedelta(seconds=seconds)
        self.upstream.save(update_fields=["next_request_at"])

    @property
    def headers(self) -> dict[str, str]:
        return {"User-Agent": "Gridpost"}

    def _require_success(self, reply: urllib3.BaseHTTPResponse, url: str) -> None:
        if reply.status in PASSING_STATUSES:
            raise Passing(f"HTTP {reply.status}", retry_after.seconds(reply.headers))
        if not 200 <= reply.status < 300:
            raise Rejected(f"HTTP {reply.status} from {url}")

    def _require_data(self, reply: IO[bytes]) -> None:
        _raise_error_within(reply)

    def _attempt(self, url: str, into: IO[bytes]) -> str | None:
        """Returns where it was redirected to, if it was."""
        try:
            with interim.skipped_by(_pool(url)) as pool, _get(pool, url, self.headers) as reply:
                if location := reply.get_redirect_location():
                    return location
                self._require_success(reply, url)
                self._note_gridpost(reply)
                _save(reply, into)
        except (exceptions.ConnectTimeoutError, exceptions.ProxyError) as error:
            raise Unreachable(f"cannot reach {self.upstream.url}: {error.__cause__ or error}") from None
        except exceptions.SSLError as error:
            raise Unreachable(f"cannot reach {self.upstream.url}: {error}") from None
        except (exceptions.TimeoutError, TimeoutError):
            raise Passing(f"timed out ({TIMEOUT.name} is {TIMEOUT.get():g})") from None
        except ValueError as error:
            raise Failure(f"the server's reply cannot be followed: {error}") from None
        except (exceptions.HTTPError, OSError) as error:
            raise Passing(f"the connection broke: {error!r}") from None
        self._require_data(into)
        return None

    def _note_gridpost(self, reply: urllib3.BaseHTTPResponse) -> None:
        self.was_offered_feed = "Gridpost-Feed" in reply.headers
        if "X-OASIS-Window" in reply.headers and not self.upstream.is_gridpost:
            self.upstream.is_gridpost = True
            self.upstream.save(update_fields=["is_gridpost"])


def _pool(url: str) -> urllib3.PoolManager:
    """Goes through the proxy that the environment names, which urllib3 does not look for by itself."""
    parts = urlsplit(url)
    proxy = urllib.request.getproxies().get(parts.scheme)
    if not proxy or parts.hostname in LOOPBACK or urllib.request.proxy_bypass(parts.netloc):
        return urllib3.PoolManager()
    address = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
    credentials = urllib3.make_headers(proxy_basic_auth=unquote(address.auth or "") or None)
    return urllib3.ProxyManager(address._replace(auth=None).url, proxy_headers=credentials)


def _get(pool: urllib3.PoolManager, url: str, headers: dict[str, str]) -> urllib3.BaseHTTPResponse:
    # A reply that is cut short is found out as a zip, whether or not it stated its length.
    return pool.request(
        "GET",
        url,
        headers=headers,
        timeout=TIMEOUT.get(),
        retries=False,
        redirect=False,
        preload_content=False,
        enforce_content_length=False,
    )


def _save(reply: urllib3.BaseHTTPResponse, into: IO[bytes]) -> None:
    into.seek(0)
    into.truncate()
    deadline = time.monotonic() + TIMEOUTS_A_REPLY * TIMEOUT.get()
    while chunk := reply.read1(1 << 20):
        if into.tell() + len(chunk) > REPLY_BYTES.get():
            raise Failure(f"the reply is too large: {REPLY_BYTES.name} is {REPLY_BYTES.get():,}")
        if time.monotonic() > deadline:
            raise TimeoutError
        into.write(chunk)


def _allowed(url: str, location: str) -> str:
    """A server may not send the mirror to another host, such as one inside the mirror's own network."""
    try:
        old, new = urlsplit(url), urlsplit(urljoin(url, location))
    except ValueError as error:
        raise Failure(f"the server's redirect cannot be followed: {error}") from None
    if new.hostname != old.hostname or new.scheme not in (old.scheme, "https") or "@" in new.netloc:
        raise Failure(f"the server redirects to {new.scheme}://{new.hostname}; if you trust it, give that to --from")
    return new.geturl()


def _raise_error_within(reply: IO[bytes]) -> None:
    source = sources.Source("the reply", lambda: reply, reply.tell(), "zip")
    try:
        archive = sources.open_zip(source, limits.Budget())
        documents = [member for member in archive.infolist() if member.filename.lower().endswith(".xml")]
        head = sources.open_member(archive, documents[0]).read(1 << 16) if documents else b""
    except sources.DAMAGE:
        raise Passing("the reply is not a whole zip") from None
    except Refused as refusal:
        raise Failure(str(refusal)) from None
    if found := ERROR.search(head.decode(errors="replace")):
        error = Answered(int(found[1]), sources.printable((found[2] or "").strip()))
        raise Passing(str(error)) if error.code in PASSING_CODES else error
