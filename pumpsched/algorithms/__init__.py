"""The algorithms, one module each. `interface` says what such a module holds."""
