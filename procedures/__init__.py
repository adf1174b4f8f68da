"""The only code that sequences instruments. Installed as `tiadc_lab.procedures`."""
