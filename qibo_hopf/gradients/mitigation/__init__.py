"""Readout mitigation and extrapolation to zero noise."""
