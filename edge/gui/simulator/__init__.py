"""`edge simulate`: the device's view on a desktop, beside the reference."""
