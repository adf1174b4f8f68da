"""Pure maths: no files, no instruments, no printing. It imports no other layer.

Frequencies here are fractions of the sample rate, and times are in sample periods.
"""
