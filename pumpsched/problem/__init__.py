"""What is to be optimized: limits, evaluation, ranking and the audit."""
