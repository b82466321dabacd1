"""Every failure that input can cause. A message states the cause in one line; the caller adds the file's name."""


class NrqError(Exception):
    """Base of every error caused by input."""


class FormatError(NrqError):
    """A .nrq or .nrqc file is damaged, or needs a newer version."""


class LimitError(NrqError):
    """Input is past a stated limit."""


class CodebookError(NrqError):
    """A codebook is missing, wrong or invalid."""


class PictureError(NrqError):
    """A picture cannot be read, kept or written as it is."""


class OptionError(NrqError, ValueError):
    """An option or setting is unknown, out of range or does not apply."""


class TargetError(NrqError):
    """A size or PSNR target cannot be met."""
