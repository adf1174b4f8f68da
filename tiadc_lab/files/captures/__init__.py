"""Capture files, as engineers bring them: each is read right, or refused with the cure.

It may import `files.disk`.
"""
