"""Pure maths: no files, no instruments, no printing.

Frequencies here are fractions of the sample rate, and times are in sample periods.
"""
