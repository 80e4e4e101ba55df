"""The version of Small Places."""

__version__ = "0.3.0"
