"""A lab's qibolab platform as a target."""
