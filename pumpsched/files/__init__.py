"""Reading and writing users' files safely: text, tables, YAML and atomic output."""
