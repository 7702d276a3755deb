"""The network that finds the melody in a mix."""
