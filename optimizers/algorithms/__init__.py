"""The population methods, a file each."""
