"""Batch runs over labelled recordings, and their statistics."""
