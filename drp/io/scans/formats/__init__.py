"""One module for each format of scan. Each checks a header, and returns voxels still unread."""
