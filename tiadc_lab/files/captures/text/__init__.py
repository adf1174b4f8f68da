"""Tables of text, whatever wrote them. It may import the modules of `captures`."""
