"""Reads delimited text and workbooks: their encoding, header, cells, numbers and units."""
