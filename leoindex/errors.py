"""The library's errors. Each is a `LeoIndexError` and the fitting built-in."""


class LeoIndexError(Exception):
    """Base of every error that leoindex raises on purpose."""


class LeoIndexWarning(UserWarning):
    """A result is usable but probably not what was wanted."""


class InputError(LeoIndexError, ValueError):
    """A bad graph, option or query."""


class UnknownNodeError(LeoIndexError, KeyError):
    """A label that is not in the graph."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would print the message's repr


class FileError(LeoIndexError, OSError):
    """A file or folder that cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A path that does not exist."""


class DamagedIndexError(LeoIndexError, ValueError):
    """A folder that is not a whole index in a format that this release reads."""


class TooLargeError(LeoIndexError, MemoryError):
    """Work that would not fit the memory budget or a size limit."""


class ConvergenceError(LeoIndexError, RuntimeError):
    """A solver that did not reach its tolerance."""


class ClusterError(LeoIndexError, RuntimeError):
    """A cluster that cannot be reached, or cannot do the work."""
