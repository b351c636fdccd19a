"""A provider's backend as a target."""
