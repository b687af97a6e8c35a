"""What runs notebooks: papermill, the manifest and the result pages."""

from wsncore import moved

__getattr__ = moved.attributes_of("wsncore.batch")
