"""Keeps the import paths and signatures of earlier releases working. New code imports nothing from here."""
