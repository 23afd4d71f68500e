"""The results that users hold: reading, showing, exporting and repeating them."""
