"""The table of a link's fields and a question's options, and the checks that follow from it."""
