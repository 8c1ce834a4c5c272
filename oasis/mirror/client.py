"""Polite requests to one OASIS server."""

import http.client
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from datetime import timedelta
from itertools import count
from typing import IO, Any
from urllib.parse import urljoin, urlsplit

from django.utils import timezone

from oasis.models import Upstream
from publishing import locks
from publishing.conf import Setting
from publishing.faults import Refused
from publishing.intake import limits, sources

PAUSE = Setting("GRIDPOST_MIRROR_PAUSE", 5.0, "Seconds between the mirror's requests, unless --pause says otherwise.")
TIMEOUT = Setting("GRIDPOST_MIRROR_TIMEOUT", 120.0, "Seconds of silence after which the mirror gives up a request.")
ATTEMPTS = Setting("GRIDPOST_MIRROR_ATTEMPTS", 8, "How often the mirror command tries one request.")
REPLY_BYTES = Setting("GRIDPOST_MIRROR_REPLY_BYTES", 2 << 30, "The largest reply that the mirror takes.")

SHORTEST_BACKOFF, LONGEST_BACKOFF = 0.25, 600
TIMEOUTS_A_REPLY = 15
MAX_REDIRECTS = 5
UNREACHABLE_ATTEMPTS = 3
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


class StayPut(urllib.request.HTTPRedirectHandler):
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
        self.base = upstream.url
        is_local = urlsplit(self.base).hostname in ("localhost", "127.0.0.1", "::1")
        self.opener = urllib.request.build_opener(StayPut, urllib.request.ProxyHandler({} if is_local else None))

    def seconds_to_wait(self) -> float:
        self.upstream.refresh_from_db(fields=["next_request_at"])
        ahead = (self.upstream.next_request_at or timezone.now()) - timezone.now()
        return min(max(ahead.total_seconds(), 0), max(LONGEST_BACKOFF, self.upstream.pause))

    def fetch(self, path: str, into: IO[bytes]) -> None:
        """Leave a zip of data in the file, or raise `Failure`."""
        trail = [self.base + path]
        for attempt in count(1):
            with locks.alone(f"upstream {self.upstream.pk}", wait=True):
                time.sleep(self.seconds_to_wait())
                self._rest(self.upstream.pause)  # stands if this process is killed
                wait = self.upstream.pause
                try:
                    self._attempt(trail, path, into)
                    return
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

    def _attempt(self, trail: list[str], path: str, into: IO[bytes]) -> None:
        """`trail` is the URL and its redirects so far: a retry starts from the last."""
        try:
            while target := self._get(trail[-1], into):
                if len(trail) > MAX_REDIRECTS:
                    raise Failure("the server redirects in a loop")
                trail.append(_allowed(trail[-1], target))
                if trail[-1].endswith(path):
                    self.base = trail[-1].removesuffix(path)
        except urllib.error.URLError as error:
            raise Unreachable(f"cannot reach {self.upstream.url}: {error.reason}") from None
        except TimeoutError:
            raise Passing(f"timed out ({TIMEOUT.name} is {TIMEOUT.get():g})") from None
        except (OSError, http.client.HTTPException) as error:
            raise Passing(f"the connection broke: {error!r}") from None
        except ValueError as error:
            raise Failure(f"the server's reply cannot be followed: {error}") from None
        _raise_error_within(into)

    def _get(self, url: str, into: IO[bytes]) -> str | None:
        """Returns where it was redirected to, if it was."""
        try:
            reply = self.opener.open(
                urllib.request.Request(url, headers={"User-Agent": "Gridpost"}), timeout=TIMEOUT.get()
            )
        except urllib.error.HTTPError as error:
            with error:
                if 300 <= error.code < 400 and (target := error.headers.get("Location")):
                    return target
                if error.code not in PASSING_STATUSES:
                    raise Failure(f"HTTP {error.code} from {url}") from None
                after = error.headers.get("Retry-After", "")
                raise Passing(f"HTTP {error.code}", int(after) if after.isdecimal() else 0) from None
        with reply:
            if "X-OASIS-Window" in reply.headers and not self.upstream.is_gridpost:
                self.upstream.is_gridpost = True
                self.upstream.save(update_fields=["is_gridpost"])
            into.seek(0)
            into.truncate()
            deadline = time.monotonic() + TIMEOUTS_A_REPLY * TIMEOUT.get()
            while chunk := reply.read1(1 << 20):
                if into.tell() + len(chunk) > REPLY_BYTES.get():
                    raise Failure(f"the reply is too large: {REPLY_BYTES.name} is {REPLY_BYTES.get():,}")
                if time.monotonic() > deadline:
                    raise TimeoutError
                into.write(chunk)
        return None


def _allowed(url: str, location: str) -> str:
    """A server may not send the mirror to another host, such as one inside the mirror's own network."""
    old, new = urlsplit(url), urlsplit(urljoin(url, location))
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
