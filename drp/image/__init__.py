"""Volumes, segmentation, connectivity, subvolumes, pore sizes and synthetic rocks."""
