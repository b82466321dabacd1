"""One module for each row of nrq.imaging.formats, and their helpers."""
