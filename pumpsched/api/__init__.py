"""The public functions and classes. `pumpsched.__all__` lists them."""
