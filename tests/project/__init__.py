"""The documents and the environment files stay in step with the code."""
