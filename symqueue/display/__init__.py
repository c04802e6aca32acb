"""Formulas as LaTeX, text and Python, in the notation of the field."""
