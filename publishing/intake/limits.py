"""How much input is taken. Past a limit comes a refusal that names its setting."""

from publishing.support.conf import Setting
from publishing.support.faults import Fault, OverLimit

UNPACKED_BYTES = Setting("GRIDPOST_UNPACKED_BYTES", 20 << 30, "The largest submission, once unpacked.")
MEMBERS = Setting("GRIDPOST_MEMBERS", 10_000, "The most files in a submission, counting those inside archives.")
LINE_BYTES = Setting("GRIDPOST_LINE_BYTES", 1 << 20, "The longest line, JSON row, Parquet value or XML text node.")
XML_DEPTH = Setting("GRIDPOST_XML_DEPTH", 64, "The deepest nesting of XML elements.")
COLUMNS = Setting("GRIDPOST_COLUMNS", 1000, "The most columns in a file.")
WORKBOOK_TEXT_BYTES = Setting(
    "GRIDPOST_WORKBOOK_TEXT_BYTES", 128 << 20, "The largest table of texts or styles in an xlsx, which is held whole."
)

# Batch sizes. They bound memory, and no result depends on them.
BLOCK_BYTES = 16 << 20
BATCH_CELLS = 500_000


def over(limit: Setting[int], what: str, file: str, line: int | None = None) -> OverLimit:
    return OverLimit(Fault(f"{what}: {limit.name} is {limit.get():,}", file, line))


class Budget:
    """What one submission has used so far."""

    def __init__(self) -> None:
        self.bytes = self.members = 0

    @property
    def bytes_left(self) -> int:
        return UNPACKED_BYTES.get() - self.bytes

    def spend(self, file: str, size: int, members: int = 0) -> None:
        self.bytes += size
        self.members += members
        if self.bytes_left < 0:
            raise over(UNPACKED_BYTES, "the submission unpacks to too many bytes", file)
        if self.members > MEMBERS.get():
            raise over(MEMBERS, "the submission has too many files", file)
