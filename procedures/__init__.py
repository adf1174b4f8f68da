"""Whole jobs, on a bench or on files. Installed as `tiadc_lab.procedures`.

No other code sequences instruments. It may import `config`, `drivers`, `dsp` and `files`.
"""
