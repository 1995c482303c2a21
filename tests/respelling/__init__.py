"""Respells C programs by machine, to test that a verdict depends on their meaning alone."""
