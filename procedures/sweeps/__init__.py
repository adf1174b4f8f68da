"""The parts of a sweep. It may import what `procedures` may."""
