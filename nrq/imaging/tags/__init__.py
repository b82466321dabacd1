"""TIFF's tags, which are also what EXIF is made of. Values stay the bytes that they were, in their byte order."""
