"""Delimited text: bytes -> blocks of lines -> cells -> numbers, dates and labels."""
