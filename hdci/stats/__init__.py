"""Textbook statistics: Cox and logistic fits, false discovery rates, clustering and donors."""
