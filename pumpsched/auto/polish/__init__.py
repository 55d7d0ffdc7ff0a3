"""Moving switches and speeds, each step checked against a real run."""
