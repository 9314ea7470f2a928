"""What is painted on an encoded picture: captions, legends and outlines, and the layout of panels."""
