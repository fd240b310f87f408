"""Compiled models for `stopping`, and their closed forms."""
