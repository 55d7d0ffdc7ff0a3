"""The text of an .inp file, edits to it, and the catalogue of known networks."""
