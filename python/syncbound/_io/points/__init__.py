"""Reads points, which are the symbols of a pilot sequence or of a constellation.

``sources`` finds the format of an input, and checks the result. Every format ends in ``layouts``,
which turns rows or columns of numbers into points.

==================  ===========================================================================
``binary``          reads ``.npy`` files and raw I/Q samples
``mat_file``        finds the arrays in a MAT-file
``octave_file``     finds the arrays in a text file that Octave saved
``array_choice``    chooses the array that holds the points
``text_reader``     decides whether text is a list or a table
``plain_list``      parses a list of numbers, in a grammar that must never change
``table_notes``     reduces each free-text cell of a table to one word
``table_cells``     splits text into rows of cells, and finds the decimal mark
``table_headings``  separates titles and headings from values, and finds each column's role
``table_reader``    turns the rows into a sync word or points
==================  ===========================================================================
"""

from .layouts import LAYOUTS
from .sources import ANY_POINTS, from_file, from_typed, from_values, read_points

__all__ = ["ANY_POINTS", "LAYOUTS", "from_file", "from_typed", "from_values", "read_points"]
