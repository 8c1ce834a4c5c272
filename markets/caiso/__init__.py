"""The California ISO, which is the default market."""
