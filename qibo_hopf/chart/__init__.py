"""Angles ↔ amplitudes, the metric and the tangent frame."""

from .chart import KINDS, HopfChart, checked_chart

__all__ = ["KINDS", "HopfChart", "checked_chart"]
