"""The readers, and saved gains."""
