"""Files in: told apart by content, parsed to typed tables, and submitted."""

from publishing.intake.files import Upload, load, read

__all__ = ["Upload", "load", "read"]
