"""Captures, runs, the journal of a sweep, exports, and safe writing. It imports no other layer."""
