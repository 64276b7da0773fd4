"""Assembling a study: the matrix, its samples, its targets, and their results as tables."""
