"""Event simulators. They share the description of a model, and none of its algebra."""
