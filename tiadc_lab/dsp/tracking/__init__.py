"""Following a mismatch from capture to capture.

It may import `blind`, `loop`, `records` and `spectra`.
"""
