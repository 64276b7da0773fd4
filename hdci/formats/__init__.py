"""File parsers, which turn any format into a `Table`. They know nothing about genes."""
