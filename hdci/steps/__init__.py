"""One function for each workflow rule: read the inputs, call the library, write the outputs."""
