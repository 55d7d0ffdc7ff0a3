"""One run from a config to its records: loading, advice, the search and the audit."""
