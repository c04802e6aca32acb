"""Exact arithmetic: the coefficient field, series at a point, and tidy forms."""
