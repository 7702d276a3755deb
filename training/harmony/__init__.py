"""The network that hears chords, bass notes and keys."""
