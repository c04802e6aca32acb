"""Standalone source code, and LaTeX reports."""
