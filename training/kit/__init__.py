"""The Kit split's templates and network."""
