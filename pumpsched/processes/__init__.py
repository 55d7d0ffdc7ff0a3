"""The one way to run work in another process: start, timeout, crash, Ctrl-C."""
