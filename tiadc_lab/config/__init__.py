"""Bench, plan, profile and simulation files, and users' plug-ins. It may import `files`."""
