"""Distributions of times and counts, and what is assumed of their parameters."""
