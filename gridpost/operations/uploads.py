"""A form's files, all in one temporary file. Django's handlers open one for each, and descriptors run out."""

import io
import os
import tempfile
from typing import IO, Any

from django.core.exceptions import TooManyFilesSent
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler

from publishing.intake.limits import MEMBERS


class SharedFileHandler(FileUploadHandler):
    def __init__(self, request: Any = None) -> None:
        super().__init__(request)
        self.shared: SharedFile | None = None
        self.count = 0

    def new_file(self, field_name: str, *args: Any, **kwargs: Any) -> None:
        super().new_file(field_name, *args, **kwargs)
        self.count += 1
        # One more may be a column map.
        if self.count > MEMBERS.get() + 1:
            raise TooManyFilesSent(f"The form has too many files: {MEMBERS.name} is {MEMBERS.get():,}.")
        self.shared = self.shared or SharedFile()

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        assert self.shared
        self.shared.file.write(raw_data)

    def file_complete(self, file_size: int) -> "UploadedFile[Any]":
        assert self.shared
        self.shared.file.flush()
        part = Part(self.shared, self.shared.file.tell() - file_size, file_size)
        # Thousands of small files must not each hold a large buffer.
        reader = io.BufferedReader(part, min(max(file_size // 64, 512), 1 << 20))
        return UploadedFile(reader, self.file_name, self.content_type, file_size, self.charset)


class SharedFile:
    """Closed when the last of its parts is dropped."""

    def __init__(self) -> None:
        self.file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115

    def __del__(self) -> None:
        self.file.close()


class Part(io.RawIOBase):
    def __init__(self, shared: SharedFile, start: int, size: int) -> None:
        self.shared: SharedFile | None = shared
        self.start = start
        self.size = size
        self.position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self.position, os.SEEK_END: self.size}[whence]
        self.position = max(origin + offset, 0)
        return self.position

    def readinto(self, buffer: Any) -> int:
        assert self.shared
        wanted = memoryview(buffer)[: max(self.size - self.position, 0)]
        count = os.preadv(self.shared.file.fileno(), [wanted], self.start + self.position)
        self.position += count
        return count

    def close(self) -> None:
        self.shared = None
        super().close()
