"""The released path of `sleepnet.data.corpora.manifest`."""

from sleepnet.data.corpora.manifest import read_manifest

__all__ = ["read_manifest"]
