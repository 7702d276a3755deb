"""The networks that refine Shape."""
