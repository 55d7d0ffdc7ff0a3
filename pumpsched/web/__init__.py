"""The local web page. It reaches networks only through the public API, in worker processes."""
