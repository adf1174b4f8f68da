"""Reading and writing files: captures, bench files and runs."""
