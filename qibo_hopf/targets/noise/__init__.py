"""Noise in a rehearsal."""
