"""What takes a view's output in the service: HTTP clients, the recording, stills and publishing."""
