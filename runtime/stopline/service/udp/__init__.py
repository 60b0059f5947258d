"""The UDP protocol of docs/udp.md, for both ends."""
