"""The parts of `measure`: ways to read powers from a record. It may import `spectra` and `tone`."""
