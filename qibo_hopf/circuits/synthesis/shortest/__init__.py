"""The `shortest` synthesis: a search over peeled, fitted and compact circuits."""

from .search import SYNTHESIS

__all__ = ["SYNTHESIS"]
