"""The `pumpsched` command: thin shells over the public API."""
