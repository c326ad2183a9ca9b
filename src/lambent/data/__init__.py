"""The one place that resolves DATA: manifests, tables, NASA's archive and signal files."""
