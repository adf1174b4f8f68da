"""The parts of a tracking run. It may import what `procedures` may."""
