"""Showing answers: live progress, tables, pictures and notebooks. Each is imported only when used."""
