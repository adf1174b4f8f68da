"""What every layer builds on: array checks, compiling, threads, signals and the filter kernel.

It may import only `errors` and `notes`.
"""
