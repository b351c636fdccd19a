"""Angles ↔ amplitudes, the metric and the tangent frame."""

from .chart import KINDS, HopfChart, chart_for, checked_chart

__all__ = ["KINDS", "HopfChart", "chart_for", "checked_chart"]
