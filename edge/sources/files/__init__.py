"""Pictures, folders, video and raw frames, from files and pipes."""
