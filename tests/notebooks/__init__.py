"""What the notebooks promise beyond their stored outputs."""
