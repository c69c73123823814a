"""Reads and checks bench files, profiles, limits and calibration files. Nothing here touches a device."""
