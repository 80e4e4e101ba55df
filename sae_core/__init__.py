"""Small area estimation: the library behind the Small Places dashboard."""
