"""Reads what people type and save. No input is ever evaluated or unpickled.

Each module uses only the modules above it:

==================  ==========================================================================
``text``            decodes a file's bytes, and puts the file and the line in an error message
``numbers``         parses numbers, lists and ranges, such as ``0:10:2``
``notation``        reads a spreadsheet's numbers, with either decimal mark and with grouping
``table_lines``     splits a table with headings into lines and cells
``table_values``    reads the numbers in the columns of such a table
``unit_names``      knows how units are spelt, and their sizes
``phase_noise``     turns a linewidth or a phase-noise mask into a Wiener process
``mask_file``       reads a phase-noise mask
``delay_taps``      reads a typed power delay profile, and finds its delay spread
``taps_file``       reads a power delay profile's file
``unit_text``       finds the numbers and their units in a typed value
``units``           converts values with units, such as ``40us``, to symbols, cycles or bits
``points``          reads pilot sequences and constellations
``curves``          reads the simulated error-rate curve of a code
``recordings``      opens files of samples
``setting_values``  turns the text of a flag, or a value in a scenario, into a setting's value
``shorthands``      turns a resource grid, a pilot layout, a speed or a mask into fields
==================  ==========================================================================

An input with one sensible reading is accepted. An input with a likely reading and a less likely
one gets an `InputWarning`. Any other input is refused, with its line and a way to correct it.
"""
