"""The book and its live pictures, in a browser."""
