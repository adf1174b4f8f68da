"""The steps that the bench procedures share. It may import what `procedures` may."""
