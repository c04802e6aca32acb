"""Solvers for the functional equations of queueing theory."""
