"""Mismatch from a signal that is not known. It may import `spectra` and `tone`."""
