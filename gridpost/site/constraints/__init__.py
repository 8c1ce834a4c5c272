"""/constraints/: what bound, and where it moved prices."""
