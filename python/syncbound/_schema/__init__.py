"""The tables of a link's fields and of a question's options, and the checks of their types.

`fields` and `options` have one row for each name, and `row` says what follows from a row. This
package is plain Python: it imports neither the core nor any other part of syncbound.
"""
