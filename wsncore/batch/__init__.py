"""What runs notebooks: papermill, the manifest and the result pages."""
