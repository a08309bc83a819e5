from .chunks import Chunk, Preprocessor
from .whole import iter_chunks, prepare

__all__ = ["Chunk", "Preprocessor", "iter_chunks", "prepare"]
