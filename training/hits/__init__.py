"""The network that finds kicks, snares and cymbals."""
