"""Reads what people type and save. No input is ever evaluated or unpickled.

Each module uses only the modules above it:

==================  ==========================================================================
``text``            decodes a file's bytes, and puts the file and the line in an error message
``numbers``         parses numbers, lists and ranges, such as ``0:10:2``
``units``           converts values with units, such as ``40us``, to symbols, cycles or bits
``points``          reads pilot sequences and constellations
``curves``          reads the simulated error-rate curve of a code
``setting_values``  turns the text of a flag, or a value in a scenario, into a setting's value
==================  ==========================================================================

An input with one sensible reading is accepted. An input with a likely reading and a less likely
one gets an `InputWarning`. Any other input is refused, with its line and a way to correct it.
"""
