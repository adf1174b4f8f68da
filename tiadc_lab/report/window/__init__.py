"""The live window, which is a process of its own. It may import what `report` may."""
