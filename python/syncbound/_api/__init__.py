"""The public functions and classes, as thin wrappers of the C++ core."""
