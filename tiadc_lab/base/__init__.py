"""What every layer builds on: array checks, compiling, threads, signals, the filter kernel, reprs.

It may import only `errors` and `notes`.
"""
