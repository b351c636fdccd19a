"""The ways from a state to its gates: the paper's schedule, `compact` and `shortest`."""
