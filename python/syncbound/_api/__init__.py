"""The public functions and classes. They wrap the C++ core, which no other package imports."""
