"""The version, apart from the package's face so that any file can import it."""

__version__ = "0.3.0"
