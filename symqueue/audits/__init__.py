"""Claims files: those of the five sources, and running any."""
