"""The stages of the search, and what chooses among them."""
