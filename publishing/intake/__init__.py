"""Files in: told apart by content, parsed to typed tables, and submitted."""

from publishing.intake.files import load, read
from publishing.intake.sources import Upload

__all__ = ["Upload", "load", "read"]
