"""Figures of local-degree studies: their estimates, and single graphs drawn again."""
