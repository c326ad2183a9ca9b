"""Plugins to use as they are, or to copy and change. See docs/plugins.md."""
