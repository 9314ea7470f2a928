"""Linear filters on images: resampling, pyramids and blurs, and filtering across a panorama's seam."""
