"""A simulated bench: converter physics behind SCPI servers. It uses none of `dsp`."""
