"""Read formulas written in LaTeX or plain text."""
