"""The measurements of the spectrum campaign, on any receiver that compresses as SparSDR does."""
