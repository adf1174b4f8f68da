"""Filters in closed form and by design, and what they leave. It may import `spectra`."""
