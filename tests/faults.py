"""A seeded, bounded fault run on loopback: `python -m tests.faults --faults 50 --seed 1`.

It starts its own PostgreSQL and Redis, two web nodes and two worker nodes, each with a home of its own. Writers hand in
numbered submissions by HTTP and by command until each is acknowledged, readers watch, and things are killed.
"""

import argparse
import csv
import http.client
import io
import json
import random
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import quote, urlencode

import psutil

from gridpost.services.postgres import DATABASE, ROLE, Postgres
from tests.live import Redis, installation, wait_until

NODES, DAYS = 40, ("2025-07-15", "2025-07-16")
BROKEN = (OSError, http.client.HTTPException)
KINDS = ("loader", "web", "worker", "release worker", "beat", "postgres", "broker")


def submission(number):
    """Two trade dates, so two publications, which must appear together."""
    lines = [f"{day}T19:00:00Z,DAM,S{number}_{n},{number}" for day in DAYS for n in range(NODES)]
    return "\n".join(["interval_start,market,node,lmp", *lines, ""])


class Run:
    def __init__(self, stack, seed):
        self.random, self.numbers, self.stopping = random.Random(seed), count(1), threading.Event()
        self.release_at, self.acknowledged, self.reads, self.loader = {}, set(), Counter(), None
        database_home = stack.enter_context(installation()).home
        database_home.mkdir()
        self.postgres, self.redis = Postgres(database_home), stack.enter_context(Redis())
        stack.enter_context(self.postgres.in_use())
        shared = {
            "DATABASE_URL": f"postgresql://{ROLE}@{quote(str(self.postgres.socket_folder), safe='')}:5432/{DATABASE}",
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

    def write(self, send):
        while not self.stopping.wait(0.3):
            number = next(self.numbers)
            options = {"report": "lmp-dam", "reason": f"submission {number}"}
            if number % 2:
                self.release_at[number] = datetime.now(UTC) + timedelta(seconds=4)
                options["release_at"] = self.release_at[number].isoformat()
            wait_until(lambda number=number, options=options: send(number, options), 300, f"submission {number}")
            self.acknowledged.add(number)

    def post(self, number, options):
        with suppress(*BROKEN):
            path = f"/api/v1/publications/?{urlencode(options)}"
            response = random.choice(self.webs).get(path, self.token, submission(number).encode())
            assert response.status in (200, 201, 503), response.read()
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

    def visible(self):
        """The submissions now readable, each checked to be whole and not early. None if nobody answered."""
        if (body := self.fetch("/api/v1/oasis/lmp-dam.csv")) is None:
            return None
        now, rows = datetime.now(UTC), list(csv.DictReader(io.StringIO(body.decode())))
        counts = Counter(int(row["lmp"]) for row in rows)
        assert set(counts.values()) <= {NODES * len(DAYS)}, f"partial: {counts}"
        for number, stamp in {(int(row["lmp"]), row["published_at"]) for row in rows}:
            due = self.release_at.get(number)
            assert not due or due <= min(now, datetime.fromisoformat(stamp)), f"{number} was early"
        return set(counts)

    def read(self):
        seen = set()
        while not self.stopping.wait(0.3):
            if (now := self.visible()) is not None:
                assert seen <= now, f"vanished: {seen - now}"
                seen = now

    def follow(self, feed):
        if body := self.fetch(f"/api/v1/publications/?after={len(feed)}"):
            feed += json.loads(body)["rows"]
            assert [row["sequence"] for row in feed] == list(range(1, len(feed) + 1)), "the feed has a gap"
        return body is not None and not json.loads(body)["next"]

    def keep_following(self, feed):
        while not self.stopping.wait(0.3):
            self.follow(feed)

    def break_something(self, kind):
        """False if there was nothing of that kind to break just then."""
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


def run(faults, seed, pause=4):
    with ExitStack() as stack, ThreadPoolExecutor(5) as threads:
        state, feed, made = Run(stack, seed), [], Counter()
        jobs = [threads.submit(state.write, send) for send in (state.post, state.post, state.load)]
        jobs += [threads.submit(state.read), threads.submit(state.keep_following, feed)]
        try:
            kinds = [kind for _ in range(faults) for kind in state.random.sample(KINDS, len(KINDS))][:faults]
            for kind in kinds:
                time.sleep(state.random.uniform(pause / 2, pause * 1.5))
                if any(job.done() for job in jobs):
                    break
                wait_until(lambda kind=kind: state.break_something(kind), what=f"a {kind} to break")
                made[kind] += 1
        finally:
            state.stopping.set()
        for job in jobs:
            job.result()

        wait_until(lambda: state.visible() == state.acknowledged, 180, "every acknowledged submission")
        wait_until(lambda: state.follow(feed), what="the end of the feed")
        reasons = Counter(row["reason"] for row in feed if row["report"] == "lmp-dam")
        assert reasons == {f"submission {number}": len(DAYS) for number in state.acknowledged}, "not exactly once"
        verdict = state.desk.run("verify").stdout.strip()
        return f"{made.total()} faults {dict(made)}; {len(reasons)} submissions; reads {dict(state.reads)}. {verdict}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    print(run(**vars(parser.parse_args())))
