"""Live H.264: its encoders, its packets, and the containers that carry them."""
