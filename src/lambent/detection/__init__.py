"""The verdict with its harmless causes and cautions, the growth, the map, and detection."""
