"""Reads the simulated curve of a code: its packet error rate against Eb/N0 or Es/N0.

===========  =================================================================================
``sources``  takes a file, a dict or a pandas table, and is the place to start reading
``tables``   finds the tables in a CSV file or in the log of a simulator such as AFF3CT
``columns``  finds the SNR and the error rate among a table's columns, and parses their cells
``curve``    selects the finished points of one curve, and checks that they form one curve
===========  =================================================================================

A table here is found by its heading and may be surrounded by a log's sentences. A table of pilots
often has no heading and no other text, so ``points`` has a parser of its own.
"""

from .curve import Curve
from .sources import read_curve

__all__ = ["Curve", "read_curve"]
