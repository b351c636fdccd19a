"""Molecules: from a geometry to a Hamiltonian, their spin, and the properties of their states."""

from .api import molecule

__all__ = ["molecule"]
