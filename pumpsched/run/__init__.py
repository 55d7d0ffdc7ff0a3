"""One run: from a config to a problem, its search and its audit."""
