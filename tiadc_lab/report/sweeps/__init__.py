"""The plots and tables that follow runs from point to point. It may import what `report` may."""
