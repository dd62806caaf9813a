"""Cameras on the network: MJPEG and single JPEGs over HTTP, and RTSP."""
