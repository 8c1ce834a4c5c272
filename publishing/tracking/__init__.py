"""Whether each deadline was met, judged by what readers can read."""
