"""What every layer shares: errors, limits, gate records and array helpers."""
