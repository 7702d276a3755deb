"""The Lead split's network."""
