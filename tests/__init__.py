"""The tests, in a folder for each area. docs/extending.md says which target runs which."""
