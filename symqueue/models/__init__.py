"""The built-in models, each a short declaration of its assumptions."""
