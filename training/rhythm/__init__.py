"""The network that hears beats, bar lines and tempo."""
