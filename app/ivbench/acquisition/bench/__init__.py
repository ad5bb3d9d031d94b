"""The connected instruments, by role, and leaving them safe."""
