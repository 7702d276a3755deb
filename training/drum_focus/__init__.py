"""The Drum Focus networks, and the short mixes that they learn from."""
