"""Where lines lie, finding peaks, fitting sinusoids, and windows. It imports no other `dsp`."""
