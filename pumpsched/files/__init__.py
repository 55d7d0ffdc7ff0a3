"""Reading and writing users' files safely: text, YAML and atomic output."""
