"""Where control steps spend their time. It runs from the bare runtime, on the target machine."""
