"""Instruments, reached through PyVISA. Installed as `tiadc_lab.drivers`.

It may import `config`.
"""
