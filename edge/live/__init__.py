"""The one live graph of the service and the windows: source → hub → view workers → subscribers."""
