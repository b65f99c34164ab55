"""Writing images for other programs: volumes, VTK image data and STL surfaces."""
