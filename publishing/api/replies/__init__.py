"""Downloads over HTTP: limited, streamed, taking turns, and kept."""

from publishing.api.replies.cache import CACHE_BYTES, kept, passing
from publishing.api.replies.streaming import DOWNLOAD_VALUES, in_turn, refuse_if_too_large, streamed

__all__ = ["CACHE_BYTES", "DOWNLOAD_VALUES", "in_turn", "kept", "passing", "refuse_if_too_large", "streamed"]
