"""Kits. Each holds all of one subject: its model, file formats, measuring steps and subcommand."""
