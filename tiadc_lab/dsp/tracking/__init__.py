"""Following a mismatch from capture to capture. It may import `blind`, `loop` and `records`."""
