"""The `loqo` command."""
