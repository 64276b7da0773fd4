"""The functions that the rules name: read the inputs, call the library, write the outputs.

A step's parameters say what its rule must give it. `hdci.running.binding` fills them in.
"""
