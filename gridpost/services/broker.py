"""The embedded broker: Kombu's filesystem transport, made safe against a reader or a kill in mid-write."""

import json
import os
import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem, virtual


class Channel(filesystem.Channel):
    # Bindings stay in memory. Kombu's file of them is unreadable for good if its writer is killed.
    supports_fanout = False
    get_table = virtual.Channel.get_table  # type: ignore[assignment]

    def _put(self, queue: str, payload: Any, **_: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out, f"{time.time_ns()}_{uuid.uuid4()}.draft")
        try:
            draft.write_text(json.dumps(payload))
            draft.rename(draft.with_suffix(f".{queue}.msg"))
        except OSError:
            draft.unlink(missing_ok=True)  # On a full disk, the file is made and then cannot be written.
            raise

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        for name in sorted(self._names(queue)):
            message = Path(self.data_folder_in, name)
            try:
                text = message.read_text()
                message.unlink()  # whoever removes it has it
                return json.loads(text)
            except (FileNotFoundError, ValueError):
                continue
        raise Empty

    def _size(self, queue: str) -> int:
        return len(self._names(queue))

    def _names(self, queue: str) -> list[str]:
        try:
            # Each worker asks ten times a second, and `Path.glob` costs several times as much.
            return [name for name in os.listdir(self.data_folder_in) if name.endswith(f".{queue}.msg")]  # noqa: PTH208
        except FileNotFoundError:
            return []


class Transport(filesystem.Transport):
    Channel = Channel
