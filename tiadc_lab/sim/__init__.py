"""A simulated bench: converter physics behind SCPI servers. It may import `config`, never `dsp`."""
