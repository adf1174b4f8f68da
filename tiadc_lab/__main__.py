"""`python -m tiadc_lab` is the `tiadc` command."""

from .cli import main

main()
