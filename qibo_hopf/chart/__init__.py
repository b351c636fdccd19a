"""Angles ↔ amplitudes, the metric and the tangent frame."""

from .chart import KINDS, HopfChart

__all__ = ["KINDS", "HopfChart"]
