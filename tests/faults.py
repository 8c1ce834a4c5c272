"""A seeded, bounded fault run on loopback: `python -m tests.faults --faults 50 --seed 1`.

It starts its own PostgreSQL and Redis, two web nodes and two worker nodes, each with a home of its own. Writers hand in
numbered submissions by HTTP and by command until each is acknowledged, some are withdrawn, a report is derived from
others, and readers watch. Meanwhile processes are killed, connections cut and statements cancelled.
"""

import argparse
import http.client
import json
import random
import socket
import struct
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import quote, urlencode

import polars as pl
import psutil
import psycopg
import redis

from gridpost.services.postgres import DATABASE, ROLE, Postgres
from tests.live import Redis, installation, wait_until

NODES, DAYS, HOURS_USED = 10, range(2), 20
FIRST_HOUR = datetime(2020, 1, 1, 9, tzinfo=UTC)
BROKEN = (OSError, http.client.HTTPException)
PRICES, INPUTS, DERIVED = "lmp-dam", "flex-ramp-inputs-outputs", "flex-ramp-requirement-inputs"
NUMBERED_BY = {PRICES: "lmp", INPUTS: "credit", DERIVED: "credit"}
KILLS = ("loader", "web", "worker", "release worker", "beat", "postgres", "broker")
CUTS = ("upload", "download", "database connection", "broker connection", "statement")
KINDS = KILLS + CUTS
REST_SECONDS = 1
BUSY_BACKENDS = """
    SELECT {}(pid) FROM (
        SELECT pid FROM pg_stat_activity
        WHERE backend_type = 'client backend' AND pid <> pg_backend_pid() AND state = ANY(%s) ORDER BY random() LIMIT 1
    ) AS chosen
"""


def submission(number, report=PRICES):
    """Two trade dates, so two publications, which must appear together.

    Neighbours share their dates, but no two share an hour: one would amend the other's draft, and go out as part of it.
    """
    pair, hour = divmod(number, HOURS_USED)
    starts = [FIRST_HOUR + timedelta(days=pair * len(DAYS) + day, hours=hour) for day in DAYS]
    header, cells = ("market,node,lmp", "DAM") if report == PRICES else ("ramp_type,snapshot,baa,credit", "UP,T40")
    lines = [f"{start.isoformat()},{cells},S{number}_{n},{number}" for start in starts for n in range(NODES)]
    return "\n".join([f"interval_start,{header}", *lines, ""])


class Run:
    def __init__(self, stack, seed):
        self.random, self.numbers, self.stopping = random.Random(seed), count(1), threading.Event()
        self.release_at, self.reads, self.loader = {}, Counter(), None
        self.sent, self.acknowledged = {PRICES: set(), INPUTS: set()}, set()
        self.withdrawing, self.withdrawn = set(), set()
        database_home = stack.enter_context(installation()).home
        database_home.mkdir()
        self.postgres, self.redis = Postgres(database_home), stack.enter_context(Redis())
        stack.enter_context(self.postgres.in_use())
        self.database_url = f"postgresql://{ROLE}@{quote(str(self.postgres.socket_folder), safe='')}:5432/{DATABASE}"
        shared = {
            "DATABASE_URL": self.database_url,
            "CELERY_BROKER_URL": self.redis.url,
            "GRIDPOST_ANONYMOUS_REQUESTS": "0",
            "GRIDPOST_WEB_WORKERS": "1",
        }
        self.desk, *nodes = (stack.enter_context(installation(**shared)) for _ in range(5))
        self.webs, self.workers = nodes[:2], nodes[2:]
        self.desk.run("user", "add", "olive", "--operator")
        self.token = self.desk.run("token", "olive").stdout.strip()
        for node in self.workers:
            node.start("serve", "--role", "releases", "--role", "worker", "--role", "beat", wait=False)
        for node in self.webs:
            node.start("serve", "--role", "web")
        assert len({(node.home / "secret_key").read_text() for node in (self.desk, *self.webs)}) == 1

    def write(self, send, report=PRICES):
        while not self.stopping.wait(REST_SECONDS):
            number = next(self.numbers)
            self.sent[report].add(number)
            options = {"report": report, "reason": f"submission {number}"}
            if number % 2:
                self.release_at[number] = datetime.now(UTC) + timedelta(seconds=4)
                options["release_at"] = self.release_at[number].isoformat()
            wait_until(lambda number=number, options=options: send(number, options), 300, f"submission {number}")
            self.acknowledged.add(number)

    def post(self, number, options):
        with suppress(*BROKEN):
            path = f"/api/v1/publications/?{urlencode(options)}"
            response = random.choice(self.webs).get(path, self.token, submission(number, options["report"]).encode())
            assert response.status in (200, 201, 503), response.read()
            return response.status != 503
        return False

    def keep_withdrawing(self, feed):
        while not self.stopping.wait(3 * REST_SECONDS):
            released = releases_by_number(feed)
            whole = {number for number, sequences in released.items() if len(sequences) == len(DAYS)}
            if choices := sorted(whole & self.acknowledged - self.withdrawing)[-20:]:
                number = random.choice(choices)
                self.withdrawing.add(number)
                wait_until(lambda sequences=released[number]: self.withdraw(sequences), 300, f"withdrawal {number}")
                self.withdrawn.add(number)

    def withdraw(self, sequences):
        body = json.dumps({"publications": sequences, "reason": "withdrawn by the fault run"}).encode()
        with suppress(*BROKEN):
            headers = {"Content-Type": "application/json"}
            response = random.choice(self.webs).get("/api/v1/timeline/withdraw/", self.token, body, headers)
            answer = response.read()
            # An attempt whose answer was lost may have landed. The feed is checked for that at the end.
            assert response.status in (200, 503) or b"already has a withdrawal" in answer, answer
            return response.status != 503
        return False

    def load(self, number, options):
        file = self.desk.home / f"{number}.csv"
        file.write_text(submission(number))
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        command = [*self.desk.program, "load", str(file), *flags]
        self.loader = subprocess.Popen(
            command, env=self.desk.environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
        errors = self.loader.communicate()[1]
        assert b"Traceback" not in errors, errors.decode()
        return self.loader.returncode == 0

    def fetch(self, path):
        with suppress(*BROKEN):
            response = random.choice(self.webs).get(path)
            assert response.status in (200, 503), response.read()
            self.reads[response.status] += 1
            return response.read() if response.status == 200 else None
        self.reads["broken"] += 1
        return None

    def visible(self, report):
        """The submissions now readable, checked to be whole, not early and not withdrawn. None if nobody answered."""
        withdrawn = set(self.withdrawn)
        if (body := self.fetch(f"/api/v1/oasis/{report}.csv")) is None:
            return None
        now, rows = datetime.now(UTC), pl.read_csv(body, infer_schema=False)
        rows = rows.with_columns(number=pl.col(NUMBERED_BY[report]).cast(int))
        # A derived report is published a trade date at a time.
        together, size = (["number", "trade_date"], NODES) if report == DERIVED else (["number"], NODES * len(DAYS))
        partial = rows.group_by(together).len().filter(pl.col("len") != size)
        assert partial.is_empty(), f"partial in {report}: {partial.rows()}"
        for number, stamp in rows.select("number", "published_at").unique().iter_rows():
            due = self.release_at.get(number)
            assert not due or due <= min(now, datetime.fromisoformat(stamp)), f"{number} was early in {report}"
        numbers = set(rows["number"])
        assert not numbers & withdrawn, f"withdrawn, but still in {report}: {numbers & withdrawn}"
        strays = numbers - self.sent[PRICES if report == PRICES else INPUTS]
        assert not strays, f"never sent whole, but in {report}: {strays}"
        return numbers

    def read(self):
        seen = {PRICES: set(), INPUTS: set()}
        while not self.stopping.wait(REST_SECONDS):
            # Derived rows may be away for a moment after a withdrawal, until they are derived again.
            self.visible(DERIVED)
            for report, before in seen.items():
                if (now := self.visible(report)) is not None:
                    vanished = before - now - self.withdrawing
                    assert not vanished, f"vanished from {report}: {vanished}"
                    seen[report] = now

    def follow(self, feed):
        if body := self.fetch(f"/api/v1/publications/?after={len(feed)}"):
            feed += json.loads(body)["rows"]
            assert [row["sequence"] for row in feed] == list(range(1, len(feed) + 1)), "the feed has a gap"
        return body is not None and not json.loads(body)["next"]

    def keep_following(self, feed):
        while not self.stopping.wait(REST_SECONDS / 2):
            self.follow(feed)

    def break_something(self, kind):
        """False if there was nothing of that kind to break just then."""
        if kind in CUTS:
            return self.cut(kind)
        if kind == "broker":
            self.redis.__exit__()
            time.sleep(self.random.uniform(0, 2))
            return self.redis.__enter__()
        if kind == "postgres":
            self.postgres.postmaster().kill()
            time.sleep(self.random.uniform(0.5, 2))
            return self.postgres.revive()
        if kind == "loader":
            return self.loader and self.loader.poll() is None and not self.loader.kill()
        word = {"web": "gunicorn", "worker": "queues work", "release worker": "queues releases", "beat": " beat "}[kind]
        node = self.random.choice(self.webs if kind == "web" else self.workers)
        with suppress(psutil.Error, IndexError):
            family = psutil.Process(node.process.pid).children(recursive=True)
            self.random.choice([process for process in family if word in " ".join(process.cmdline())]).kill()
            return True
        return False

    def cut(self, kind):
        if kind == "statement":
            return self.signal_a_backend("pg_cancel_backend", ["active"])
        if kind == "database connection":
            return self.signal_a_backend("pg_terminate_backend", ["active", "idle in transaction"])
        with suppress(*BROKEN, redis.ConnectionError):
            if kind == "broker connection":
                with redis.Redis.from_url(self.redis.url) as broker:
                    return broker.client_kill_filter(_type="normal", skipme=True)
            return self.cut_upload() if kind == "upload" else self.cut_download()
        return False

    def signal_a_backend(self, function, states):
        """Statements are brief, so it looks many times for one."""
        with suppress(psycopg.OperationalError), psycopg.connect(self.database_url, autocommit=True) as session:
            return any(session.execute(BUSY_BACKENDS.format(function), [states]).fetchone() for _ in range(200))
        return False

    def cut_upload(self):
        """Stops at the end of a line, so that what did arrive is a sound file. It is not sent again."""
        text = submission(next(self.numbers))
        if as_form := self.random.random() < 0.5:
            part = '--edge\r\nContent-Disposition: form-data; name="file"; filename="{}.csv"\r\n\r\n{}\r\n'
            text = part.format("first", text) + part.format("second", submission(next(self.numbers))) + "--edge--\r\n"
        headers = {
            "Authorization": f"Bearer {self.token}",
            "Content-Type": "multipart/form-data; boundary=edge" if as_form else "text/csv",
            "Content-Length": str(len(text)),
        }
        sent = "".join(text.splitlines(keepends=True)[: -self.random.randint(3, NODES)])
        with closing(self.connect()) as connection:
            connection.request("POST", f"/api/v1/publications/?report={PRICES}", sent.encode(), headers)
        return True

    def cut_download(self):
        """A copy of it must not be kept, since the reader asks for the same URL."""
        with closing(self.connect()) as connection:
            connection.request("GET", f"/api/v1/oasis/{PRICES}.csv")
            connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # reset on close
            return connection.sock.recv(100)

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.random.choice(self.webs).port, timeout=30)

    def check_the_end(self, feed):
        for report, source in {PRICES: PRICES, INPUTS: INPUTS, DERIVED: INPUTS}.items():
            standing = self.sent[source] - self.withdrawn
            wait_until(lambda r=report, s=standing: self.visible(r) == s, 180, f"every standing submission in {report}")
        wait_until(lambda: self.derived_rows() == len(standing) * NODES * len(DAYS), 180, "both derived dates")
        wait_until(lambda: self.follow(feed), what="the end of the feed")

        released = releases_by_number(feed)
        counts = {number: len(sequences) for number, sequences in released.items()}
        assert counts == dict.fromkeys(self.acknowledged, len(DAYS)), "not released exactly once"
        targets = [row["target"] for row in feed if row["kind"] == "withdrawal" and row["report"] != DERIVED]
        wanted = [sequence for number in self.withdrawn for sequence in released[number]]
        assert sorted(targets) == sorted(wanted), "not withdrawn exactly once"

    def derived_rows(self):
        return (self.fetch(f"/api/v1/oasis/{DERIVED}.csv") or b"").count(b"\n") - 1


def releases_by_number(feed):
    """The sequence numbers of each submission's own publications."""
    found = {}
    for row in list(feed):
        if row["kind"] == "release" and row["report"] in (PRICES, INPUTS) and "reinstated" not in row["flags"]:
            assert row["reason"].startswith("submission "), f"a cut upload was published: {row}"
            found.setdefault(int(row["reason"].split()[1]), []).append(row["sequence"])
    return found


def run(faults, seed, pause=4):
    with ExitStack() as stack, ThreadPoolExecutor(7) as threads:
        state, feed, made = Run(stack, seed), [], Counter()
        jobs = [threads.submit(state.write, send) for send in (state.post, state.load)]
        jobs += [threads.submit(state.write, state.post, report) for report in (PRICES, INPUTS)]
        jobs += [threads.submit(job, feed) for job in (state.keep_following, state.keep_withdrawing)]
        jobs += [threads.submit(state.read)]
        try:
            wait_until(lambda: state.withdrawn or any(job.done() for job in jobs), 300, "the first withdrawal")
            kinds = [kind for _ in range(faults) for kind in state.random.sample(KINDS, len(KINDS))][:faults]
            for kind in kinds:
                time.sleep(state.random.uniform(pause / 2, pause * 1.5))
                if any(job.done() for job in jobs):
                    break
                wait_until(lambda kind=kind: state.break_something(kind), what=f"a {kind} to break")
                made[kind] += 1
                print(f"{made.total()}: {kind}", file=sys.stderr)
        finally:
            state.stopping.set()
        for job in jobs:
            job.result()

        state.check_the_end(feed)
        verdict = state.desk.run("verify").stdout.strip()
        derived = sum(row["report"] == DERIVED for row in feed)
        return (
            f"{made.total()} faults {dict(made)}; {len(state.acknowledged)} submissions, {len(state.withdrawn)} "
            f"withdrawn; {derived} derived entries; reads {dict(state.reads)}. {verdict}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--pause", type=float, default=4, help="Mean seconds between faults.")
    print(run(**vars(parser.parse_args())))
