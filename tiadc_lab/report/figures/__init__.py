"""The panels that figures and the window are made of. It may import what `report` may."""
