"""Logs as a line of JSON for each event, with the request's id and without secrets."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str] = ContextVar("request_id", default="")
SECRETS = re.compile(r"(?<=://)[^/\s@]*:[^/\s]*(?=@)|(?<=Bearer )\w{20,}|(?<=password=)\S+|whsec_\S+")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        event = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": SECRETS.sub("***", record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if request_id.get():
            event["request_id"] = request_id.get()
        if record.exc_info:
            event["exception"] = SECRETS.sub("***", self.formatException(record.exc_info))
        return json.dumps(event, default=str)
