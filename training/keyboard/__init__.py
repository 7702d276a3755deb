"""The network that hears which keys are struck and held."""
