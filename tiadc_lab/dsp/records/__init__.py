"""Several records of one converter: pooling and aligning them. It may import `spectra`."""
