"""Evaluators, and the named quantities that have no closed form."""
