"""The Kit split's templates and network, and the network that finds hits."""
