"""Random variables given by a transform, joint laws, and derivation records."""
