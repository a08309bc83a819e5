"""The scoring page and its server. `call.review_night` is the way in."""
