"""The functions that the rules name. Each takes a `Job`, calls the core, and saves the outputs."""
