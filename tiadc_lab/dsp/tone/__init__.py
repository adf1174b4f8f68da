"""Everything that is worked out from a test tone. It may import `filters` and `spectra`."""
