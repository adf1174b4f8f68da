"""The paper's experiments and their figures. It may import `dsp` and `report`."""
