"""Search on a coarse grid of switching times."""
