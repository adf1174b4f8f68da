"""What every layer builds on: array checks, compiling, threads and the filter kernel.

It may import only `errors` and `notes`.
"""
