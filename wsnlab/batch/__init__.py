"""What runs notebooks: papermill, the manifest and the result pages."""

from typing import TYPE_CHECKING

from wsncore import moved

if not TYPE_CHECKING:
    __getattr__ = moved.attributes_of(__name__, "wsncore.batch")
