"""Readers and writers of file formats, and what they share: decoding text, parsing numbers, and safe output."""
