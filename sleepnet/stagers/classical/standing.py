from sleepnet.stagers.classical.band_scores import band_scores as band_standing  # noqa: F401
