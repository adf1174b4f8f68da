"""The starter files that `tiadc init` writes. Installed as `tiadc_lab.data`."""
