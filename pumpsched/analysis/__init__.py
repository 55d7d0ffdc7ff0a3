"""Questions that take several runs: margins, fronts and diagnoses."""
