"""Files with a format of their own. It may import the modules of `captures`, and its `text`."""
