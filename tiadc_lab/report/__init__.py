"""Results as tables, JSON and plots. It may import `config`, `dsp` and `files`."""
