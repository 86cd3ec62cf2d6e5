"""Parsers of text: encodings, dialects, headers, rows and ParaView's listings."""
