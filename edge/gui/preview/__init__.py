"""`edge preview`: the live picture, with its aids to focusing and measuring."""
